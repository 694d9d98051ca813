#include "opendss/transformer.hpp"

#include <algorithm>
#include <cmath>

#include "opendss/circuit.hpp"
#include "opendss/designs.hpp"
#include "opendss/limits.hpp"
#include "opendss/network_builder.hpp"

namespace mase::opendss {
namespace {

constexpr double kNormalLoading = 1.1;
constexpr double kSolidEarthSiemens = 1e6;

/// Whether two windings' ratings are so close that the unit can only be there to regulate.
bool near_unity(const Nameplate& plate) {
  if (plate.windings.size() != 2 || plate.windings[0].delta != plate.windings[1].delta) return false;
  return std::abs(plate.windings[0].kv / plate.windings[1].kv - 1) < 0.02;
}

}  // namespace

void Nameplate::set(Key property, const Value& value) {
  switch (property) {
    case "phases"_key:
      phases = value.integer(1, kMostConductors - 1);
      break;
    case "windings"_key:
      windings.assign(value.integer(2, kMostWindings), {});
      reactances.resize(windings.size() * (windings.size() - 1) / 2, 0.30);
      active = std::min(active, static_cast<int>(windings.size()) - 1);
      break;
    case "wdg"_key:
      active = value.integer(1, static_cast<int>(windings.size())) - 1;
      break;
    case "conns"_key:
      set_each_winding("conn"_key, value);
      break;
    case "kvs"_key:
      set_each_winding("kv"_key, value);
      break;
    case "taps"_key:
      set_each_winding("tap"_key, value);
      break;
    case "%rs"_key:
      set_each_winding("%r"_key, value);
      break;
    case "kvas"_key:
      set_each_winding("kva"_key, value);
      normal_kva = kNormalLoading * windings[0].kva;
      break;
    case "kva"_key:
      set_winding(property, value);
      if (active == 0 || windings.size() == 2) {
        for (Winding& winding : windings) winding.kva = value.positive();
        normal_kva = kNormalLoading * windings[0].kva;
      }
      break;
    case "xhl"_key:
    case "x12"_key:
      set_named_reactance(0, value);
      break;
    case "xht"_key:
    case "x13"_key:
      set_named_reactance(1, value);
      break;
    case "xlt"_key:
    case "x23"_key:
      set_named_reactance(2, value);
      break;
    case "xscarray"_key: {
      const std::vector<double> percent = value.numbers();
      if (percent.size() < reactances.size()) throw Mistake("{} reactances are needed", reactances.size());
      for (std::size_t k = 0; k < reactances.size(); ++k) reactances[k] = percent[k] / 100;
      break;
    }
    case "%loadloss"_key:
      windings[0].resistance = windings[1].resistance = value.number() / 200;
      break;
    case "%noloadloss"_key:
      no_load_loss = value.number() / 100;
      break;
    case "%imag"_key:
      magnetising = value.number() / 100;
      break;
    case "ppm_antifloat"_key:
      antifloat = value.number() * 1e-6;
      break;
    case "normhkva"_key:
      normal_kva = value.number();
      break;
    default:
      set_winding(property, value);
  }
}

void Nameplate::set_winding(Key property, const Value& value) {
  Winding& winding = windings[active];
  switch (property) {
    case "conn"_key:
      winding.delta = value.is_delta();
      break;
    case "kv"_key:
      winding.kv = value.positive();
      break;
    case "kva"_key:
      winding.kva = value.positive();
      break;
    case "tap"_key:
      winding.tap = value.positive();
      break;
    case "%r"_key:
      winding.resistance = value.number() / 100;
      break;
    case "rneut"_key:
      winding.neutral.real(value.number());
      break;
    case "xneut"_key:
      winding.neutral.imag(value.number());
      break;
    case "mintap"_key:
      winding.lowest_tap = value.number();
      break;
    case "maxtap"_key:
      winding.highest_tap = value.number();
      break;
    case "numtaps"_key:
      winding.tap_count = value.integer(0, 1'000'000);
      break;
    default:
      break;
  }
}

void Nameplate::set_each_winding(Key property, const Value& values) {
  const std::vector<Value> items = values.items();
  for (active = 0; active < std::min(std::ssize(items), std::ssize(windings)); ++active) {
    if (!items[active].text().empty()) set_winding(property, items[active]);
  }
  active = static_cast<int>(windings.size()) - 1;
}

void Nameplate::set_named_reactance(int which, const Value& value) {
  named_reactances_[which] = value.number() / 100;
  if (named_reactances_[which] == 0) {
    named_reactances_[which] = Nameplate().named_reactances_[which];
    value.workspace().note("a transformer reactance of 0 was replaced by the default, as in OpenDSS");
  }
  named_reactance_changed_ = true;
}

void Nameplate::finish() {
  if (named_reactance_changed_ && windings.size() <= 3) {
    std::copy_n(named_reactances_.begin(), reactances.size(), reactances.begin());
  }
  named_reactance_changed_ = false;
}

Matrix Nameplate::short_circuit_impedance(double frequency_ratio, bool constant_x_over_r) const {
  const int count = static_cast<int>(windings.size());
  Matrix between(count);
  auto reactance = reactances.begin();
  for (int i = 0; i < count; ++i) {
    for (int j = i + 1; j < count; ++j) {
      const double resistance = windings[i].resistance + windings[j].resistance;
      between(i, j) = between(j, i) =
          Complex(resistance * (constant_x_over_r ? frequency_ratio : 1), *reactance++ * frequency_ratio);
    }
  }
  Matrix impedance(count - 1);
  for (int i = 1; i < count; ++i) {
    for (int j = 1; j < count; ++j)
      impedance(i - 1, j - 1) = (between(0, i) + between(0, j) - between(i, j)) / 2.0;
  }
  return impedance;
}

void Transformer::set(Key property, const Value& value, Circuit& circuit) {
  ends.resize(plate.windings.size());
  switch (property) {
    case "bus"_key:
      ends[plate.active] = circuit.buses.connect(value.text());
      break;
    case "buses"_key: {
      const std::vector<Value> items = value.items();
      for (std::size_t k = 0; k < std::min(items.size(), ends.size()); ++k) {
        if (!items[k].text().empty()) ends[k] = circuit.buses.connect(items[k].text());
      }
      plate.active = static_cast<int>(ends.size()) - 1;
      break;
    }
    case "xfmrcode"_key: {
      const int active = plate.active;
      plate = circuit.transformer_codes.named(value).plate;
      plate.active = std::min(active, static_cast<int>(plate.windings.size()) - 1);
      break;
    }
    case "xrconst"_key:
      constant_x_over_r = value.yes();
      break;
    case "leadlag"_key: {
      const Key choice = value.choice("lag lead ansi euro");
      low_side_leads = choice == "lead"_key || choice == "euro"_key;
      break;
    }
    default:
      plate.set(property, value);
  }
}

void Transformer::copy(const Transformer& model) {
  // OpenDSS's like= leaves out these, and leadlag.
  const Nameplate own = plate;
  plate = model.plate;
  plate.magnetising = own.magnetising;
  plate.antifloat = own.antifloat;
  plate.active = std::min(own.active, static_cast<int>(plate.windings.size()) - 1);
  constant_x_over_r = model.constant_x_over_r;
}

int Transformer::return_conductor(int winding, int phase) const {
  const std::vector<Winding>& windings = plate.windings;
  if (plate.phases == 1 || !windings[winding].delta) return plate.phases;
  // Between a star and a delta, the delta is closed in the direction that makes the low side lag by 30
  // degrees (or lead, if asked).
  const bool high_is_delta = windings[windings[0].kv >= windings[1].kv ? 0 : 1].delta;
  const bool backwards = windings[0].delta != windings[1].delta && high_is_delta != low_side_leads;
  const int corners = delta_conductors(plate.phases);
  return (phase + (backwards ? corners - 1 : 1)) % corners;
}

/// Impedances are referred to the first winding, so its column of C holds 1 and the others turns ratios.
Design Transformer::make_design(double frequency_ratio) const {
  const int others = static_cast<int>(plate.windings.size()) - 1;
  const double phase_va = 1000 * plate.windings[0].kva / plate.phases;
  const auto volts = [&](int w) {
    return volts_across(plate.windings[w].kv, plate.phases, plate.windings[w].delta);
  };
  Matrix leakage = plate.short_circuit_impedance(frequency_ratio, constant_x_over_r);
  leakage *= volts(0) * volts(0) / phase_va;

  Design design;
  design.terminals = others + 1;
  design.conductors = plate.phases + 1;
  design.paths = others * plate.phases;
  Matrix impedance(design.paths);
  for (int w = 0; w <= others; ++w) {
    const Winding& winding = plate.windings[w];
    const double base_siemens = phase_va / (volts(w) * volts(w));
    const Complex antifloat(0, -plate.antifloat * base_siemens / 2);
    const double turns = (w == 0 ? 1 : -volts(0) / volts(w));
    for (int phase = 0; phase < plate.phases; ++phase) {
      const int start = w * design.conductors + phase;
      const int end = w * design.conductors + return_conductor(w, phase);
      const int first_path = phase * others;
      for (int k = 0; k < others; ++k) {
        if (w > 0) impedance(first_path + w - 1, first_path + k) = leakage(w - 1, k);
        if (w > 0 && k != w - 1) continue;
        design.incidence.insert(design.incidence.end(),
                                {{start, first_path + k, turns}, {end, first_path + k, -turns}});
      }
      if (w == 1) {
        add_between(design.core, start, end,
                    base_siemens * Complex(plate.no_load_loss, -plate.magnetising / frequency_ratio));
      }
      design.shunt.insert(design.shunt.end(), {{start, start, antifloat}, {end, end, antifloat}});
    }
    if (winding.delta) continue;
    const Complex ohms(winding.neutral.real(), winding.neutral.imag() * frequency_ratio);
    const Complex earthing = ohms == 0.0 ? kSolidEarthSiemens : 1.0 / ohms;
    const int neutral = w * design.conductors + plate.phases;
    design.shunt.push_back({neutral, neutral, ohms.real() < 0 ? antifloat : earthing});
  }
  std::erase_if(design.shunt, [](const MatrixEntry& entry) { return entry.value == 0.0; });
  design.impedance = std::move(impedance.values);
  return design;
}

void Transformer::build(NetworkBuilder& builder, Circuit& circuit) {
  ends.resize(plate.windings.size());
  Fingerprint& fingerprint = builder.fingerprint('t');
  fingerprint.add(plate.phases, plate.windings.size(), plate.windings[0].kva, plate.no_load_loss,
                  plate.magnetising, plate.antifloat, constant_x_over_r, low_side_leads, base_hertz);
  fingerprint.add_all(plate.reactances);
  for (const Winding& w : plate.windings) fingerprint.add(w.kv, w.resistance, w.neutral, w.delta);
  const DesignIndex design = builder.design([&] { return make_design(circuit.options.hertz / base_hertz); });
  builder.add_element(*this, near_unity(plate) ? ElementKind::regulator : ElementKind::transformer, design,
                      plate.phases);
  for (std::size_t w = 0; w < ends.size(); ++w) {
    const Winding& winding = plate.windings[w];
    const double volts = volts_across(winding.kv, plate.phases, false);
    const double phase_va = 1000 * plate.normal_kva * winding.kva / plate.windings[0].kva / plate.phases;
    builder.add_terminal(ends[w], phase_va / volts, winding.tap);
    builder.rate_last_bus(winding.delta && plate.phases == 1 ? volts / std::numbers::sqrt3 : volts);
  }
}

}  // namespace mase::opendss
