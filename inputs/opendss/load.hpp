#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "opendss/converter.hpp"

namespace mase::opendss {

struct Options;

class Load : public Converter {
 public:
  static constexpr std::string_view kProperties =
      "phases bus1 kv kw pf model yearly daily duty growth conn kvar rneut xneut status class vminpu vmaxpu "
      "vminnorm vminemerg xfkva allocationfactor kva %mean %stddev cvrwatts cvrvars kwh kwhdays cfactor "
      "cvrcurve numcust zipv %seriesrl relweight vlowpu puxharm xrharm spectrum basefreq enabled like";

  Load();
  void set(Key property, const Value& value, Circuit& circuit);
  void copy(const Load& other) { copy_keeping_bus(*this, other); }
  void finish(Circuit& circuit);
  void build(NetworkBuilder& builder, Circuit& circuit);

 private:
  /// Which properties give the demand: the ones set last.
  enum class Demand : std::uint8_t { kw_pf, kw_kvar, kva_pf, transformer_kva, billed_kwh };
  enum class Status : std::uint8_t { variable, fixed, exempt };

  void set_demand(Key property, const Value& value, Circuit& circuit);
  void allocate(Demand demand);
  void earth_neutral(NetworkBuilder& builder, Circuit& circuit) const;
  [[nodiscard]] VoltageResponse response() const;
  [[nodiscard]] double multiplier(const Options& options) const;

  /// Models 6 and 7 keep their reactive power whatever the shape or the load multiplier.
  [[nodiscard]] bool reactive_is_fixed() const { return model == 6 || model == 7; }

  double kw_ = 10;
  double kvar_ = 0;
  double kva_ = 0;
  double power_factor_ = 0.88;
  double transformer_kva_ = 0;
  double allocation_ = 0.5;
  double kwh_ = 0;
  double billing_days_ = 30;
  double peak_over_average_ = 4;
  double neutral_resistance_ = -1;
  double low_pu_ = 0.5;
  double active_exponent_ = 1;
  double reactive_exponent_ = 2;
  std::shared_ptr<const std::array<double, 7>> zipv_;
  const GrowthShape* growth_ = nullptr;
  Demand demand_ = Demand::kw_pf;
  Status status_ = Status::variable;
  bool has_neutral_reactance_ = false;
  bool power_factor_given_ = false;
  bool power_factor_changed_ = false;
};

}  // namespace mase::opendss
