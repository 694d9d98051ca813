#include "opendss/load.hpp"

#include <algorithm>
#include <cmath>

#include "opendss/circuit.hpp"
#include "opendss/network_builder.hpp"

namespace mase::opendss {
namespace {

/// Beyond the band, each of the three parts of a ZIP law becomes the impedance that it has at the edge;
/// below it, they run from there to the nominal impedance at `low_pu`.
OutOfBand outside(const std::array<double, 3>& zip, const VoltageResponse& band) {
  const auto [z, i, p] = zip;
  const double at_min = band.min_pu > 0 ? z * band.min_pu + i + p / band.min_pu : 0;
  return {(z + i + p) * band.low_pu, at_min, z + (i + p / band.max_pu) / band.max_pu};
}

}  // namespace

Load::Load() : kvar_(reactive_at(kw_, 0.88)), kva_(kw_ / 0.88) {
  min_pu = 0.95;
  max_pu = 1.05;
}

void Load::set(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "model"_key:
      model = static_cast<std::int8_t>(value.integer(1, 8));
      break;
    case "vlowpu"_key:
      low_pu_ = value.number();
      break;
    case "cvrwatts"_key:
      active_exponent_ = value.number();
      break;
    case "cvrvars"_key:
      reactive_exponent_ = value.number();
      break;
    case "growth"_key:
      growth_ = circuit.growth_shapes.optional(value);
      break;
    case "cvrcurve"_key:
      value.workspace().note("cvrcurve was passed over: the exponents stay constant");
      break;
    case "rneut"_key:
      neutral_resistance_ = value.number();
      break;
    case "xneut"_key:
      has_neutral_reactance_ = value.number() != 0;
      break;
    case "status"_key: {
      const Key status = value.choice("variable fixed exempt");
      status_ = status == "fixed"_key ? Status::fixed : Status::variable;
      if (status == "exempt"_key) status_ = Status::exempt;
      break;
    }
    case "zipv"_key: {
      const std::vector<double> given = value.numbers();
      if (given.size() != 6 && given.size() != 7) throw Mistake("7 numbers are needed, not {}", given.size());
      std::array<double, 7> zipv{};
      std::copy(given.begin(), given.end(), zipv.begin());
      zipv_ = std::make_shared<std::array<double, 7>>(zipv);
      break;
    }
    default:
      set_demand(property, value, circuit);
  }
}

void Load::set_demand(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "kw"_key:
      kw_ = value.number();
      demand_ = Demand::kw_pf;
      break;
    case "kva"_key:
      kva_ = value.number();
      demand_ = Demand::kva_pf;
      break;
    case "kvar"_key:
      kvar_ = value.number();
      demand_ = Demand::kw_kvar;
      power_factor_given_ = false;
      break;
    case "pf"_key:
      power_factor_ = parse_power_factor(value);
      power_factor_given_ = power_factor_changed_ = true;
      break;
    case "xfkva"_key:
      transformer_kva_ = value.number();
      allocate(Demand::transformer_kva);
      break;
    case "allocationfactor"_key:
      allocation_ = value.number();
      allocate(Demand::transformer_kva);
      break;
    case "kwh"_key:
      kwh_ = value.number();
      allocate(Demand::billed_kwh);
      break;
    case "kwhdays"_key:
      billing_days_ = value.positive();
      allocate(Demand::billed_kwh);
      break;
    case "cfactor"_key:
      peak_over_average_ = value.number();
      allocate(Demand::billed_kwh);
      break;
    default:
      if (const Shape* shape = set_shared(property, value, circuit); shape != nullptr && shape->actual) {
        kw_ = shape->peak.real();
        kvar_ = shape->peak.imag();
        demand_ = power_factor_given_ ? Demand::kw_pf : Demand::kw_kvar;
      }
  }
}

void Load::allocate(Demand demand) {
  demand_ = demand;
  if (demand == Demand::billed_kwh) {
    kw_ = kwh_ / (24 * billing_days_) * peak_over_average_;
  } else if (transformer_kva_ > 0) {
    kw_ = transformer_kva_ * allocation_ * std::abs(power_factor_);
  } else {
    return;
  }
  kvar_ = reactive_at(kw_, power_factor_);
}

void Load::finish(Circuit& /*circuit*/) {
  if (demand_ == Demand::kva_pf) kw_ = kva_ * std::abs(power_factor_);
  if (demand_ == Demand::kw_kvar) {
    if (kw_ != 0 || kvar_ != 0) power_factor_ = power_factor_of({kw_, kvar_});
  } else if (demand_ == Demand::kw_pf || demand_ == Demand::kva_pf || power_factor_changed_) {
    kvar_ = reactive_at(kw_, power_factor_);
  }
  power_factor_changed_ = false;
}

VoltageResponse Load::response() const {
  if (model == 2) return impedance_response();
  VoltageResponse made;
  made.low_pu = low_pu_;
  made.min_pu = min_pu;
  made.max_pu = max_pu;
  if (model == 5) made.active = made.reactive = {{0, 1, 0}};
  if (model == 8) {
    if (!zipv_) throw Mistake("model 8 needs zipv");
    const std::array<double, 7>& zipv = *zipv_;
    made.active.zip = {zipv[0], zipv[1], zipv[2]};
    made.reactive.zip = {zipv[3], zipv[4], zipv[5]};
    made.dropout_pu = zipv[6];
  }
  made.active_outside = outside(made.active.zip, made);
  made.reactive_outside = outside(made.reactive.zip, made);

  // The remaining models keep the edges of constant power, and so jump there.
  if (model == 3 || model == 7) made.reactive = kConstantImpedance;
  if (model == 4) {
    made.active.exponent = active_exponent_;
    made.reactive.exponent = reactive_exponent_;
  }
  if (reactive_is_fixed()) {
    made.active_outside.current_at_low = min_pu > 0 ? low_pu_ / (min_pu * min_pu) : 0;
    made.reactive_outside = outside(kConstantImpedance.zip, made);
  }
  return made;
}

double Load::multiplier(const Options& options) const {
  double growth = 1;
  if (options.year != 0) {
    growth =
        growth_ != nullptr ? growth_->factor_in(options.year) : std::pow(options.growth, options.year - 1);
  }
  // An exemption from the load multiplier does not hold in yearly mode.
  const bool varies =
      status_ == Status::variable || (status_ == Status::exempt && options.mode == TimeMode::yearly);
  return varies ? growth * options.load_multiplier : growth;
}

void Load::build(NetworkBuilder& builder, Circuit& circuit) {
  const double factor = multiplier(circuit.options);
  const Complex kva(kw_ * factor, kvar_ * (reactive_is_fixed() ? 1 : factor));
  const Shape* shape = status_ == Status::fixed ? nullptr : shapes.choose(circuit.options.mode);
  const ShapedPower power = follow_shape(builder, shape, kva, reactive_is_fixed(),
                                         power_factor_given_ ? reactive_at(1, power_factor_) : 0);
  builder.add_device(*this, DeviceKind::load, power.kva, response(), power.shape);
  earth_neutral(builder, circuit);
}

/// OpenDSS has rneut and xneut only in the matrix with which it iterates, and compensates for them: a
/// converged solution is the same without them. A solid earth alone holds the neutral down regardless.
void Load::earth_neutral(NetworkBuilder& builder, Circuit& circuit) const {
  if (delta || neutral_resistance_ < 0 || circuit.buses.node_number(bus, phases, phases) == 0) return;
  if (neutral_resistance_ == 0 && !has_neutral_reactance_) return builder.earth_last_device(bus, phases);
  circuit.workspace->note(
      "a load's neutral impedance has no effect on OpenDSS's solution, nor here; use a Reactor");
}

}  // namespace mase::opendss
