#include "diagnosis/causes/cause.hpp"

#include <array>

namespace mase::inline causes {

Target target_of(Fault fault) {
  using enum Fault;
  switch (fault) {
    case tap:
    case odd_tap:
    case branch_phase:
    case transfer:
    case status:
    case conductor:
    case line_constant:
    case length:
    case leakage:
    case core_loss:
      return Target::element;
    case feeding_tap:
    case meter_fault:
    case voltmeter_gain:
    case flow_gain:
    case reading_noise:
      return Target::channel;
    case hook:
    case hook_move:
    case hook_vars:
    case hook_noise:
    case hook_vars_noise:
      return Target::node;
    case profile:
    case unaccounted_noise:
      return Target::bus;
    case unbalance:
    case unbalance_noise:
    case cloud_noise:
    case pooled:
      return Target::none;
    default:
      return Target::device;
  }
}

std::string_view fault_name(Fault fault) {
  constexpr std::array kNames{"tap",    "tap",    "phase",      "phase",  "clock",
                              "status", "status", "tap",        "length", "conductor",
                              "gain",   "gain",   "generation", "bypass", "hook"};
  static_assert(kNames.size() == static_cast<int>(Fault::hook) + 1);
  return kNames.at(static_cast<int>(fault));
}

Explanation::Explanation(const std::vector<Entry>& entries) {
  for (const Entry& entry : entries) set(entry.cause, entry.amount);
}

double Explanation::operator[](const Cause& cause) const {
  const auto found = amounts_.find(cause);
  return found == amounts_.end() ? 0 : found->second;
}

void Explanation::set(const Cause& cause, double amount) {
  if (amount == 0) {
    amounts_.erase(cause);
  } else {
    amounts_[cause] = amount;
  }
}

std::vector<Explanation::Entry> Explanation::entries() const {
  std::vector<Entry> all;
  all.reserve(amounts_.size());
  for (const auto& [cause, amount] : amounts_) all.push_back({cause, amount});
  return all;
}

// The probabilities are below the rates that utilities report, since a wrong correction costs more than a
// missed one. The widths of what is everywhere are only a start: each zone learns its own.
Prior prior_of(Fault fault) {
  using enum Fault;
  switch (fault) {
    case tap:
    case feeding_tap:
      return {2e-3, 0.04};
    case branch_phase:
    case device_phase:
    case status:
      return {2e-4};
    case transfer:
      return {1e-4};
    case clock:
      return {2e-5};
    case odd_tap:
      return {1e-4, 0.03};
    case conductor:
      return {2e-4, 0.5};
    case line_constant:
      return {1e-4, 0.5};
    case meter_fault:
    case meter_scale:
      return {5e-4, 1};
    case generation:
      return {0.03, 1500};
    case bypass:
      return {5e-3, 1.5};
    case hook:
      return {5e-4, 1};
    case hook_move:
      return {0.4};  // Any place is as likely as another; a tie leaves the hook where it is.
    case hook_vars:
      return {1, 0.5};  // Of its watts.
    case export_overlap:
      return {1, 1};
    case steady_power:
      return {1, 1};  // Of the sigma that the estimator gives it.
    case voltmeter_gain:
    case flow_gain:
      return {1, 0.003};  // A class 1 meter's limit, as three sigmas.
    case length:
      return {1, 0.1};
    case leakage:
      return {1, 0.04};  // IEC 60076-1 allows 10 % about the declared impedance.
    case core_loss:
      return {1, 0.001};  // Of the rating.
    case model_scale:
      return {1, 0.3};
    case power_factor:
      return {1, 0.15};
    case split:
      return {1, 0.12};
    case profile:
      return {1, 0.004};  // Of the part's mean load.
    case unbalance:
      return {1, 0.004};
    default:
      return {};
  }
}

}  // namespace mase::inline causes
