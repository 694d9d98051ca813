#pragma once

#include <cstdint>

#include "opendss/converter.hpp"

namespace mase::opendss {

class Generator : public Converter {
 public:
  static constexpr std::string_view kProperties =
      "phases bus1 kv kw pf kvar model vminpu vmaxpu yearly daily duty dispmode dispvalue conn status class "
      "vpu maxkvar minkvar pvfactor forceon kva mva xd xdp xdpp h d usermodel userdata shaftmodel shaftdata "
      "dutystart debugtrace balanced xrdp usefuel fuelkwh %fuel %reserve refuel dynamiceq dynout spectrum "
      "basefreq enabled like"
      " rneut xneut";  // Of older versions, where they had no effect either.

  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const Generator& other) { copy_keeping_bus(*this, other); }
  void build(NetworkBuilder& builder, Circuit& circuit);

 private:
  enum class Dispatch : std::uint8_t { always, load_level, price };

  void set_kvar(double kvar);
  [[nodiscard]] VoltageResponse response() const;
  [[nodiscard]] bool reactive_is_fixed() const { return model == 4 || model == 5; }

  double kw_ = 1000;
  double kvar_ = 60;
  double power_factor_ = 0.88;
  double held_pu_ = 1;
  double most_kvar_ = 120;
  double least_kvar_ = -120;
  double dispatch_level_ = 0;
  Dispatch dispatch_ = Dispatch::always;
  bool forced_on_ = false;
  bool fixed_ = false;
};

}  // namespace mase::opendss
