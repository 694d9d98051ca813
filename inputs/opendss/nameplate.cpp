#include "opendss/nameplate.hpp"

#include <algorithm>
#include <utility>

#include "opendss/limits.hpp"

namespace mase::opendss {
namespace {

constexpr double kNormalLoading = 1.1;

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
    case "xhx"_key:
      set_named_reactance(0, value);
      break;
    case "xht"_key:
    case "x13"_key:
      set_named_reactance(1, value);
      break;
    case "xlt"_key:
    case "x23"_key:
    case "xxt"_key:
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
  named_reactances[which] = value.number() / 100;
  if (named_reactances[which] == 0) {
    named_reactances[which] = Nameplate().named_reactances[which];
    value.workspace().note("a transformer reactance of 0 was replaced by the default one");
  }
  named_reactance_changed_ = true;
}

void Nameplate::copy(const Nameplate& model) {
  const Nameplate own = std::exchange(*this, model);
  magnetising = own.magnetising;
  antifloat = own.antifloat;
  active = std::min(own.active, static_cast<int>(windings.size()) - 1);
}

void Nameplate::finish() {
  if (named_reactance_changed_ && windings.size() <= 3) {
    std::copy_n(named_reactances.begin(), reactances.size(), reactances.begin());
  }
  named_reactance_changed_ = false;
}

Matrix Nameplate::short_circuit_impedances(double frequency_ratio, bool constant_x_over_r) const {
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
  return between;
}

}  // namespace mase::opendss
