#include <algorithm>
#include <cmath>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/conclusion.hpp"
#include "diagnosis/causes/hooks.hpp"
#include "diagnosis/causes/lost_runs.hpp"
#include "diagnosis/causes/onsets.hpp"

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

class ZoneSearch {
 public:
  explicit ZoneSearch(const Zone& zone)
      : zone_(&zone), tree_(zone.model.network), traces_(zone.traces), amounts_(zone.start) {
    result_.lost = blank_frozen_meters(zone.model, traces_);
    std::ranges::copy(blank_absurd_meters(zone, tree_, traces_), std::back_inserter(result_.lost));
    result_.channels.resize(zone.model.channels.size());
  }

  ZoneResult run() {
    while (!take_pass()) ++result_.passes;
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
      const int most = fault == Fault::hook_move ? 8 : is_whole ? 2 : 4;
      if (changes != changes_.end() && changes->second >= most && amounts[unknown.cause] == 0)
        unknown.is_barred = true;
    }
  }

  /// Returns whether it was the last.
  bool take_pass() {
    constexpr int kMostPasses = 20;
    const Explanation before = amounts_;
    const ZonePass pass(*zone_, tree_, traces_, before);
    std::vector<Unknown> unknowns = power_causes(pass);
    ZoneFlow flow(pass, unknowns, memory_);
    if (!flow.is_mostly_usable()) {
      result_.failure = "its load flow fails, or its switches move, in most snapshots";
      return true;
    }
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
    bar_undecided(before, unknowns);
    const Scoring scoring(pass, flow, weights, unknowns, dispersion);
    const JointStep step(pass, unknowns, scoring, stage.is_allowed);
    const std::vector<Cause> changed = step.apply(amounts_);
    const bool has_changed = !changed.empty() || has_moved;
    for (const Cause& cause : changed) {
      const bool is_new_hook = cause.fault == Fault::hook && before[cause] == 0;
      changes_[family_of(cause)] += stage.learns_widths && !is_new_hook ? 1 : 0;
    }
    if (std::getenv("MASE_DEBUG")) {
      std::fprintf(stderr, "rows %zu dev %d pass %d fall %.1f disp %.2f:", pass.rows.size(),
                   pass.network().devices.count(), result_.passes, step.fall(), dispersion);
      for (const Cause& c : changed)
        std::fprintf(stderr, " %d/%d/%d=%.3g", int(c.fault), c.target, c.choice, amounts_[c]);
      std::fprintf(stderr, "\n");
      if (std::getenv("MASE_ROWS")) {
        for (int r = 0; r < std::ssize(pass.rows); ++r) {
          if (pass.channel_of(r).quantity != Quantity::active_power) continue;
          double m = 0, p = 0;
          for (int t = 0; t < pass.snapshots(); ++t)
            m += flow.mismatches()(r, t), p += flow.predictions()(r, t);
          std::fprintf(stderr, " [%d %.0f%+.0f n%.1f]", pass.rows[r].value(), p / pass.snapshots(),
                       m / pass.snapshots(), before[{Fault::reading_noise, pass.rows[r].value()}]);
        }
        for (auto [c, a] : amounts_.entries())
          if (c.fault == Fault::pooled) std::fprintf(stderr, " %d/%d=%.1f", c.target, c.choice, a);
        std::fprintf(stderr, "\n");
      }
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
      if (pick.cause.fault == Fault::hook && before[pick.cause] != 0)
        pick.by_hour = hourly_means(hooks.watts(pick.cause), zone_->hours);
    }
    std::erase_if(result_.picks,
                  [](const Pick& pick) { return pick.cause.fault == Fault::hook && pick.amount == 0; });
    for (const auto& [cause, sigma] : step.sigmas()) result_.sigmas.push_back({cause, sigma});
    conclude_zone({pass, flow, memory_, unknowns, sources, weights, scoring, step}, result_);
    return true;
  }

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
  if (const char* only = std::getenv("MASE_ONLY")) {
    if (!std::strstr(only, ("," + std::to_string(zone.model.network.devices.count()) + ",").c_str()))
      return {.failure = "x"};
  }
  return ZoneSearch(zone).run();
}

}  // namespace mase::inline causes
