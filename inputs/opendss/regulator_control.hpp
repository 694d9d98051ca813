#pragma once

#include "network/controls.hpp"
#include "opendss/part.hpp"

namespace mase::opendss {

struct Transformer;

class RegControl : public Part {
 public:
  static constexpr std::string_view kProperties =
      "transformer winding vreg band ptratio ctprim r x bus delay reversible revvreg revband revr revx "
      "tapdelay debugtrace maxtapchange inversetime tapwinding vlimit ptphase revthreshold revdelay "
      "revneutral eventlog remoteptratio tapnum reset ldc_z rev_z cogen basefreq enabled like";

  void set(Key property, const Value& value, Circuit& circuit);
  void build(NetworkBuilder& builder, Circuit& circuit);

 private:
  void set_setting(Key property, const Value& value);
  void set_tap_number(int number);
  void check_windings() const;

  RegulatorControl control_;
  Transformer* transformer_ = nullptr;
  Connection remote_;
};

}  // namespace mase::opendss
