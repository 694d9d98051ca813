#include <algorithm>
#include <cmath>
#include <optional>

#include "diagnosis/causes/bypasses.hpp"
#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/conclusion.hpp"
#include "diagnosis/causes/hooks.hpp"
#include "diagnosis/causes/lost_runs.hpp"

namespace mase::inline causes {
namespace {

/// From coarse to fine: what is allowed from which pass on. Until the noise is known, any misfit would pass
/// for a cause; until the records are mended, for a theft.
struct Stage {
  bool learns_noise = true;
  bool learns_widths = true;
  bool (*is_allowed)(Fault) = [](Fault) { return true; };

  static Stage of(int pass, bool is_warm) {
    const auto none = [](Fault) { return false; };
    const auto coarse = [](Fault fault) {
      return fault <= Fault::status || fault == Fault::generation || fault == Fault::meter_scale;
    };
    if (is_warm) return pass == 0 ? Stage{false, false, none} : Stage{};
    if (pass < 3) return {pass > 0, false, pass < 2 ? +none : +coarse};
    return pass < 4 ? Stage{true, false, coarse} : Stage{};
  }
};

constexpr int kMostChanges = 4;
constexpr double kFirstReach = 8;  // In sigmas of a prior.
constexpr double kRefuted = 1e9;   // More than any fall in J.

class ZoneSearch {
 public:
  explicit ZoneSearch(const Zone& zone)
      : zone_(&zone), tree_(zone.model.network), traces_(zone.traces), amounts_(zone.start) {
    result_.lost = blank_frozen_meters(zone.model, traces_);
    std::ranges::copy(blank_absurd_meters(zone, tree_, traces_), std::back_inserter(result_.lost));
    result_.channels.resize(zone.model.channels.size());
  }

  ZoneResult run() {
    while (!take_pass()) result_.passes += last_ ? 1 : 0;
    return std::move(result_);
  }

 private:
  /// The hooks of one part stand in for each other.
  [[nodiscard]] Cause family_of(const Cause& cause) const {
    if (target_of(cause.fault) != Target::node) return cause;
    return {cause.fault, tree_.part(zone_->model.network.nodes[NodeIndex(cause.target)].bus).value()};
  }

  /// A cause that comes and goes is too close to call, and the record stands.
  void bar_undecided(const Explanation& amounts, std::vector<Unknown>& unknowns) const {
    for (Unknown& unknown : unknowns) {
      const auto changes = changes_.find(family_of(unknown.cause));
      const Fault fault = unknown.cause.fault;
      const bool is_whole = unknown.form == Unknown::Form::choice || fault == Fault::hook;
      const int most = fault == Fault::hook_move ? 8 : is_whole ? 2 : kMostChanges;
      if (changes != changes_.end() && changes->second >= most && amounts[unknown.cause] == 0)
        unknown.is_barred = true;
    }
  }

  /// A bypass whose power is seen not to follow its meter makes way for a hook, and does not come back.
  void refute(const std::map<Cause, double>& followings, std::vector<Unknown>& unknowns) {
    for (Unknown& unknown : unknowns) {
      const auto following = followings.find(unknown.cause);
      if (following == followings.end() || following->second > -kRivalMargin) continue;
      unknown.evidence = -kRefuted;
      changes_[unknown.cause] = kMostChanges;
    }
  }

  /// Until the noise and the gross faults are known, the small unknowns would take any size to fit them, and
  /// leave the load flow without a solution. The gains do not enter it, and have bounds of their own.
  void bound_small(const Explanation& amounts, std::vector<Unknown>& unknowns) const {
    for (Unknown& unknown : unknowns) {
      if (unknown.form != Unknown::Form::everywhere || target_of(unknown.cause.fault) == Target::channel)
        continue;
      const double reach = std::max(reach_ * prior_sigma(amounts, unknown), std::abs(amounts[unknown.cause]));
      unknown.least = std::max(unknown.least, -reach);
      unknown.most = std::min(unknown.most, reach);
    }
  }

  /// Undoes a step after which the load flow fails, and makes the next one smaller. Returns whether to go on.
  bool take_back() {
    if (!last_ || reach_ < 1) {
      result_.failure = "its load flow fails, or its switches move, in most snapshots";
      return false;
    }
    amounts_ = last_->amounts;
    memory_ = {.moves = last_->moves};
    if (reach_ < kFirstReach) {
      for (const Cause& cause : last_->changed) changes_[family_of(cause)] = kMostChanges;
    }
    reach_ /= 3;
    return true;
  }

  /// Returns whether it was the last.
  bool take_pass() {
    constexpr int kMostPasses = 20;
    const Explanation before = amounts_;
    const ZonePass pass(*zone_, tree_, traces_, before);
    std::vector<Unknown> unknowns = power_causes(pass);
    ZoneFlow flow(pass, unknowns, memory_);
    if (!flow.is_mostly_usable()) return !take_back();
    if (!last_ && mute_absurd_voltmeters(pass, flow, amounts_)) return false;
    last_ = {before, memory_.moves, {}};
    const Stage stage = Stage::of(result_.passes, !zone_->start.empty());
    const bool tries_transfers =
        zone_->may_transfer && stage.is_allowed(Fault::transfer) && !stage.learns_widths;
    if (tries_transfers) add_transfers(pass, flow, memory_, unknowns);
    add_meter_causes(pass, flow, unknowns);
    add_record_causes(pass, flow, unknowns);
    if (stage.is_allowed(Fault::device_phase) || !zone_->start.empty())
      add_phase_causes(pass, flow, unknowns);
    // The bypasses stay in any case, since they measure the dispersion.
    std::erase_if(unknowns, [&](const Unknown& unknown) {
      return unknown.form != Unknown::Form::everywhere && before[unknown.cause] == 0 &&
             !stage.is_allowed(unknown.cause.fault) && unknown.cause.fault != Fault::bypass;
    });
    const std::vector<NoiseSource> sources = noise_sources(pass, flow);
    const Weights weights(pass, flow, sources);
    for (int m = 0; m < std::ssize(pass.modes); ++m) {
      if (pass.modes[m].is_free)
        add_multiple(memory_.moves[m], 1, weights.estimate(int(pass.rows.size()) + m));
    }
    const bool has_moved =
        stage.is_allowed(Fault::bypass) && date_bypasses(pass, flow, weights, unknowns, amounts_);
    const double dispersion = dispersion_of(pass, weights, unknowns);
    const PresentHooks hooks(pass, flow, weights, sources, dispersion);
    if (stage.is_allowed(Fault::hook)) hooks.add_moves(unknowns);
    const std::map<Cause, double> followings = test_bypasses(pass, flow, weights, unknowns, dispersion);
    refute(followings, unknowns);
    bar_undecided(before, unknowns);
    bound_small(before, unknowns);
    const Scoring scoring(pass, flow, weights, unknowns, dispersion);
    const JointStep step(pass, unknowns, scoring, stage.is_allowed);
    const std::vector<Cause> changed = step.apply(amounts_);
    last_->changed = changed;
    const bool has_changed = !changed.empty() || has_moved;
    for (const Cause& cause : changed) {
      const bool is_new_hook = cause.fault == Fault::hook && before[cause] == 0;
      changes_[family_of(cause)] += stage.learns_widths && !is_new_hook ? 1 : 0;
    }
    if (stage.learns_noise) weights.learn(amounts_);
    if (stage.learns_widths) step.learn_widths(amounts_);

    // The step's fall has about as many degrees of freedom as there are checks.
    const bool is_calm =
        stage.learns_widths && !has_changed && step.fall() < 10 + 0.2 * double(pass.rows.size());
    const bool has_transfer = std::ranges::count(changed, Fault::transfer, &Cause::fault) > 0;
    if (!is_calm && !has_transfer && result_.passes < kMostPasses) return false;

    result_.has_settled = is_calm;
    result_.amounts = amounts_.entries();
    result_.picks = step.picks();
    for (Pick& pick : result_.picks) {
      pick.amount = amounts_[pick.cause];
      if (const auto following = followings.find(pick.cause); pick.cause.fault == Fault::bypass)
        pick.is_placed = following != followings.end() && following->second > kRivalMargin;
      if (pick.cause.fault == Fault::hook && before[pick.cause] != 0)
        pick.by_hour = hourly_means(hooks.watts(pick.cause), zone_->hours);
    }
    std::erase_if(result_.picks,
                  [](const Pick& pick) { return pick.cause.fault == Fault::hook && pick.amount == 0; });
    for (const auto& [cause, sigma] : step.sigmas()) result_.sigmas.push_back({cause, sigma});
    conclude_zone({pass, flow, memory_, unknowns, sources, weights, scoring, step}, result_);
    return true;
  }

  /// The last pass whose load flow had a solution.
  struct Step {
    Explanation amounts;
    std::vector<TimeSeries> moves;
    std::vector<Cause> changed;
  };

  std::optional<Step> last_;
  double reach_ = kFirstReach;
  const Zone* zone_;
  BusTree tree_;
  std::vector<Trace> traces_;
  Explanation amounts_;
  FlowMemory memory_;
  std::map<Cause, int> changes_;
  ZoneResult result_;
};

}  // namespace

ZoneResult diagnose_zone(const Zone& zone) {
  if (is_transmission_grid(zone.model.network))
    return {.failure = "it is a transmission grid; use mase parameters"};
  ZoneResult result = ZoneSearch(zone).run();
  if (result.failure.empty() || zone.start.empty()) return result;

  // What was learnt while a stray was missing may leave the load flow without a solution.
  Zone afresh = zone;
  afresh.start.clear();
  return ZoneSearch(afresh).run();
}

}  // namespace mase::inline causes
