#include "simulation/flaws.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace mase::inline simulation {
namespace {

constexpr std::array<std::string_view, kFlawCount> kFlawNames{
    "spikes",   "uneven-legs", "means",       "sampled-voltage", "clocks",   "quantisation",
    "gains",    "totals",      "no-reactive", "partial",         "gaps",     "frozen",
    "reversed", "scaled",      "no-sigma",    "phases",          "drops",    "transformers",
    "lengths",  "taps",        "switch",      "solar",           "bypasses", "hooks"};

struct FlawGroup {
  std::string_view name;
  Flaw first;
  Flaw last;
};

constexpr std::array<FlawGroup, 5> kFlawGroups{{{"field", Flaw::spikes, Flaw::hooks},
                                                {"demand", Flaw::spikes, Flaw::uneven_legs},
                                                {"meters", Flaw::means, Flaw::no_sigma},
                                                {"records", Flaw::phases, Flaw::switch_state},
                                                {"unbilled", Flaw::solar, Flaw::hooks}}};

std::bitset<kFlawCount> flaws_named(std::span<const std::string> words) {
  const auto is_named = [&](std::string_view name) { return std::ranges::count(words, name) > 0; };
  std::bitset<kFlawCount> named;
  for (int k = 0; k < kFlawCount; ++k) {
    named[k] = is_named(kFlawNames[k]) || std::ranges::any_of(kFlawGroups, [&](const FlawGroup& group) {
                 return group.first <= Flaw(k) && Flaw(k) <= group.last && is_named(group.name);
               });
  }
  return named;
}

}  // namespace

std::string_view flaw_name(Flaw flaw) {
  return kFlawNames[static_cast<int>(flaw)];
}

std::vector<std::string> flaw_words() {
  std::vector<std::string> words;
  for (const FlawGroup& group : kFlawGroups) words.emplace_back(group.name);
  words.insert(words.end(), kFlawNames.begin(), kFlawNames.end());
  return words;
}

Flaws::Flaws(std::span<const std::string> with, std::span<const std::string> without, const Random& random)
    : on_(flaws_named(with)), random_(random) {
  if (has(Flaw::sampled_voltage)) on_.set(static_cast<int>(Flaw::means));
  on_ &= ~flaws_named(without);
}

bool Flaws::spoil_records() const {
  return (on_ & flaws_named(std::array{std::string("records")})).any();
}

std::vector<int> Flaws::pick(Flaw flaw, const std::vector<int>& items, double share) const {
  const auto count = static_cast<int>(std::lround(share * static_cast<double>(items.size())));
  std::vector<int> picked = stream(flaw).fork("picks").choose(items, std::max(count, 1));
  std::ranges::sort(picked);
  return picked;
}

Cadence cadence_of(const Flaws& flaws, int snapshots, double interval_seconds) {
  // In a quarter of an hour, that is two load flows for each run of the briefest appliance.
  constexpr int kStepsOfAMean = 5;
  return {snapshots, interval_seconds, flaws.has(Flaw::means) ? kStepsOfAMean : 1};
}

}  // namespace mase::inline simulation
