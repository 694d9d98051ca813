#include "opendss/protector.hpp"

#include "opendss/circuit.hpp"
#include "opendss/limits.hpp"

namespace mase::opendss {
namespace {

bool means_open(const Value& state) {
  return state.choice("closed open trip") != "closed"_key;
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
      open_.clear();
      for (const Value& state : value.items()) open_.push_back(means_open(state));
      break;
    default:
      break;
  }
}

void Protector::finish(Circuit& circuit) {
  if (switched_ == nullptr) return;
  for (int k = 0; k < std::ssize(open_); ++k) {
    if (open_[k] || switched_->switched)
      circuit.operate(*switched_, {terminal_, open_.size() == 1 ? 0 : k + 1, open_[k]});
  }
}

void SwtControl::set(Key property, const Value& value, Circuit& circuit) {
  if (property == "lock"_key) locked_ = value.yes();
  const bool delayed = property == "action"_key || property == "normal"_key;
  if (locked_ && (delayed || property == "state"_key)) return;
  if (delayed) {
    will_open_ = means_open(value);
  } else {
    if (property == "state"_key) will_open_.reset();
    Protector::set(property, value, circuit);
  }
}

void SwtControl::finish(Circuit& circuit) {
  if (will_open_ && enabled && !locked_) open_.assign(1, *will_open_);
  Protector::finish(circuit);
  open_.clear();
  will_open_.reset();
}

}  // namespace mase::opendss
