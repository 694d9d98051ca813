#include "opendss/protector.hpp"

#include <array>
#include <utility>

#include "opendss/circuit.hpp"
#include "opendss/limits.hpp"

namespace mase::opendss {
namespace {

bool means_open(const Value& state) {
  const std::vector<Value> items = state.items();
  return !items.empty() && items.front().choice("closed open trip") != "closed"_key;
}

}  // namespace

void Protector::set(Key property, const Value& value, Circuit& circuit) {
  switch (property) {
    case "monitoredobj"_key:
    case "switchedobj"_key:
      switched_ = &circuit.part_named(value.text());
      break;
    case "monitoredterm"_key:
    case "switchedterm"_key:
      terminal_ = value.integer(1, kMostWindings);
      break;
    case "action"_key:
    case "state"_key:
      take_state({{0, means_open(value)}});
      break;
    case "normal"_key:
      normal_ = State{{0, means_open(value)}};
      break;
    default:
      break;
  }
}

void Protector::take_state(State state) {
  state_ = std::move(state);
  if (!normal_) normal_ = state_;
}

void Protector::finish(Circuit& circuit) {
  if (switched_ == nullptr) return;
  for (const auto& [conductor, open] : state_) {
    if (open || switched_->switched) circuit.operate(*switched_, {terminal_, conductor, open});
  }
}

void Protector::reset(Circuit& circuit) {
  if (switched_ == nullptr || !enabled) return;
  const auto open_phases = [&] {
    const auto open = [&](int phase) { return circuit.is_open(*switched_, terminal_, phase, 3); };
    return std::array{open(1), open(2), open(3)};
  };
  const auto before = open_phases();
  state_ = normal_.value_or(State{{0, false}});
  finish(circuit);
  if (open_phases() != before)
    circuit.workspace->note("Set Mode or Reset returned a switch to its normal state, as in OpenDSS");
}

void Fuse::set(Key property, const Value& value, Circuit& circuit) {
  if (property != "state"_key && property != "normal"_key) return Protector::set(property, value, circuit);
  State state = property == "state"_key ? state_ : normal_.value_or(State{{0, false}});
  int phase = 0;
  for (const Value& item : value.items()) state[++phase] = means_open(item);
  if (property == "state"_key) return take_state(std::move(state));
  normal_ = std::move(state);
}

void SwtControl::set(Key property, const Value& value, Circuit& circuit) {
  if (property == "lock"_key) locked_ = value.yes();
  const bool delayed = property == "action"_key || property == "normal"_key;
  if (locked_ && (delayed || property == "state"_key)) return;
  if (delayed) {
    will_open_ = means_open(value);
    if (property == "normal"_key || !normal_) normal_ = State{{0, *will_open_}};
  } else {
    if (property == "state"_key) will_open_.reset();
    Protector::set(property, value, circuit);
  }
}

void SwtControl::finish(Circuit& circuit) {
  if (will_open_ && enabled && !locked_) state_ = {{0, *will_open_}};
  Protector::finish(circuit);
  state_.clear();
  will_open_.reset();
}

void SwtControl::reset(Circuit& circuit) {
  if (!locked_) Protector::reset(circuit);
  state_.clear();
}

void reset_switches(Circuit& circuit) {
  const auto reset_all = [&](auto& protectors) {
    for (auto& protector : protectors) protector.reset(circuit);
  };
  reset_all(circuit.switch_controls);
  reset_all(circuit.fuses);
  reset_all(circuit.reclosers);
  reset_all(circuit.relays);
}

}  // namespace mase::opendss
