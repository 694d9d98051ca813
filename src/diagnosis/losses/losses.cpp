#include "diagnosis/losses/losses.hpp"

#include <algorithm>
#include <cmath>

#include "diagnosis/losses/area_loss_state.hpp"
#include "support/errors.hpp"
#include "support/median.hpp"

namespace mase::inline losses {
namespace {

constexpr int kMostPasses = 3;
constexpr int kMostRefinements = 3;

/// One area's word on a shared bus.
struct Bulletin {
  SharedBusIndex bus;
  BoundaryNews news;
};

/// Whether a change of the record errors is too small to alter a result.
bool is_alike(const RecordVariances& one, const RecordVariances& other) {
  const RecordVariances typical = prior_variances({});
  for (std::size_t k = 0; k < one.size(); ++k) {
    if (std::abs(one[k] - other[k]) > 0.3 * std::min(one[k], other[k]) + 0.05 * typical[k]) return false;
  }
  return true;
}

class Inquiry {
 public:
  Inquiry(Estimator& estimator, SnapshotStream& stream, std::span<const Timestamp> timestamps,
          const LossOptions& options)
      : estimator_(estimator), stream_(stream), timestamps_(timestamps), options_(options) {
    loss_states_.reserve(estimator.areas().size());
    for (AreaState& area : estimator.areas()) loss_states_.emplace_back(area, clock_);
    if (!any_area([](const AreaLossState& d) { return d.inventory().consumers > 0; })) {
      throw InputError(
          "no load has a reading of active power, so there is nothing to compare the network with; give the "
          "consumers' p, q and v on elements named load.NAME");
    }
    for (const int places : of_all_areas([](const AreaLossState& d) { return d.places(); }))
      places_ += places;
    has_secondaries_ =
        any_area([](const AreaLossState& d) { return d.is_secondary() && d.inventory().consumers > 0; });
  }

  LossReport run() {
    const bool is_search = options_.method == LossMethod::search;
    for (bool again = true; again;) {
      read_series();
      gather_voltage_drag();
      const bool may_repeat = is_search && ++report_.passes < kMostPasses;
      if (has_secondaries_) judge_and_refine(true);

      // A feeder's flows say nothing of its own consumers until its secondaries' thefts are corrected for.
      again = may_repeat && report_.passes == 1 && any_unsettled(true);
      if (again) continue;
      gather_hidden_watts();
      if (has_secondaries_) {
        judge(false);
      } else {
        judge_and_refine(false);
      }
      again = may_repeat && any_area([](const AreaLossState& d) {
                return d.is_unsettled() && (d.is_corrected() || !d.is_secondary());
              });
    }
    return finish();
  }

 private:
  template <class Value>
  auto of_all_areas(Value value) const -> std::vector<std::invoke_result_t<Value, const AreaLossState&>> {
    std::vector<std::invoke_result_t<Value, const AreaLossState&>> mine;
    mine.reserve(loss_states_.size());
    for (const AreaLossState& loss_state : loss_states_) mine.push_back(value(loss_state));
    return communicator_.gather(mine);
  }
  [[nodiscard]] bool any_area(auto test) const {
    return communicator_.any(std::ranges::any_of(loss_states_, test));
  }
  [[nodiscard]] bool any_unsettled(bool secondaries) const {
    return any_area(
        [&](const AreaLossState& d) { return d.is_secondary() == secondaries && d.is_unsettled(); });
  }

  Outcome estimate(std::span<const Sample> samples, int snapshot, bool corrected, bool warm) {
    estimator_.load(samples, timestamps_[snapshot].hour, PseudoPolicy::flat);
    for (AreaLossState& loss_state : loss_states_) loss_state.prepare(clock_.bin_of(snapshot), corrected);
    return estimator_.solve({.start = warm ? SolveOptions::Start::warm : SolveOptions::Start::cold});
  }

  void read_series() {
    std::size_t channels = 0;
    for (AreaLossState& loss_state : loss_states_) {
      loss_state.begin_pass();
      channels += loss_state.model().channels.size();
    }
    std::vector<Sample> samples(channels);
    report_.outcomes.clear();
    for (int t = 0; t < std::ssize(timestamps_); ++t) {
      stream_.read(t, samples);
      Outcome outcome = estimate(samples, t, true, t > 0);

      // The linear model can do without the corrections, if they are what keeps the estimate from converging.
      const bool corrected = outcome.status != Status::not_converged || report_.passes == 0;
      if (!corrected) outcome = estimate(samples, t, false, false);
      report_.outcomes.push_back(outcome);
      std::span<const Sample> rest = samples;
      for (AreaLossState& loss_state : loss_states_) {
        loss_state.book(rest, clock_.bin_of(t), corrected);
        rest = rest.subspan(loss_state.model().channels.size());
      }
      if (!knows_voltages_) gather_voltage_variances();
      knows_voltages_ = knows_voltages_ || report_.outcomes.back().status != Status::not_converged;
    }
  }

  /// Statistics are needed once, for how well each area's supply voltage is known.
  void gather_voltage_variances() {
    constexpr double kUnknown = 0.1 * 0.1;
    estimator_.compute_statistics();
    std::vector<Bulletin> mine;
    for (const AreaState& area : estimator_.areas()) {
      const AreaModel& model = area.model();
      for (const BusIndex bus : model.network.buses.indices()) {
        if (!model.shared[bus].valid()) continue;
        double variance = 0;
        for (const NodeIndex node : model.network.buses[bus].nodes()) {
          if (bus.value() >= model.own_buses) break;
          const double sigma = magnitude_sigma(area.estimate().solution.voltage(node),
                                               area.estimate().node_variances[node.value()]);
          variance =
              std::max(variance, std::min(kUnknown, squared(sigma / model.network.buses[bus].base_volts)));
        }
        const bool feeds_primary = bus.value() >= model.own_buses && model.level != Level::secondary;
        if (model.network.holds_emf(bus)) variance = kUnknown;
        mine.push_back({model.shared[bus], {.voltage_variance = variance, .feeds_primary = feeds_primary}});
      }
    }
    news_.clear();
    for (const auto& [bus, news] : communicator_.gather(mine)) {
      if (bus.value() >= news_.count()) news_.resize(bus.value() + 1);
      news_[bus].voltage_variance += news.voltage_variance;
      news_[bus].feeds_primary = news_[bus].feeds_primary || news.feeds_primary;
    }
  }

  // Thefts and faulty meters that are not yet corrected for pull the estimate of the sources' voltages. The
  // typical area, which has neither, then shows that pull as its residual.
  void gather_voltage_drag() {
    constexpr double kMargin = 1.5;
    const auto areas = of_all_areas([](const AreaLossState& d) { return d.voltage_residuals(); });
    std::array<std::vector<double>, 6> by_phases;
    std::size_t most = 0;
    for (std::size_t k = 0; k < by_phases.size(); ++k) {
      for (const auto& residuals : areas) {
        if (!std::isnan(residuals[k])) by_phases[k].push_back(residuals[k]);
      }
      most = std::max(most, by_phases[k].size());
    }
    double drag = 0;
    for (const std::vector<double>& residuals : by_phases) {
      if (2 * residuals.size() > most) drag = std::max(drag, kMargin * std::abs(median(residuals)));
    }
    for (BoundaryNews& news : news_) news.voltage_drag = drag;
  }

  // A primary area passes on what its own outlets may hide, so a few rounds reach the top of the hierarchy.
  void gather_hidden_watts() {
    constexpr int kRounds = 4;
    for (int round = 0; round < kRounds; ++round) {
      std::vector<Bulletin> mine;
      for (const AreaLossState& loss_state : loss_states_) {
        const AreaModel& model = loss_state.model();
        double watts = loss_state.is_secondary() ? loss_state.hidden_watts() : 0;
        for (const BusIndex bus : model.network.buses.indices()) {
          if (!model.shared[bus].valid()) continue;
          if (bus.value() >= model.own_buses) {
            mine.push_back({model.shared[bus], {.hidden_watts = watts}});
          } else if (round > 0) {
            watts += news_[model.shared[bus]].hidden_watts;
          }
        }
      }
      for (BoundaryNews& news : news_) news.hidden_watts = 0;
      for (const auto& [bus, news] : communicator_.gather(mine)) news_[bus].hidden_watts += news.hidden_watts;
    }
  }

  void judge(bool secondaries) {
    for (AreaLossState& loss_state : loss_states_) {
      if (loss_state.is_secondary() == secondaries) loss_state.judge(options_, records_, places_, news_);
    }
  }

  void judge_and_refine(bool secondaries) {
    for (int refinement = 0;; ++refinement) {
      judge(secondaries);
      if (options_.method != LossMethod::search || refinement == kMostRefinements) return;
      const std::vector<RecordEvidence> evidence = of_all_areas([&](const AreaLossState& d) {
        return d.is_secondary() == secondaries ? d.result().record_evidence : RecordEvidence{};
      });
      const RecordVariances refined = refine_variances(records_, evidence, options_.record_errors);
      if (is_alike(refined, records_)) return;
      records_ = refined;

      // The next pass is a better place to go on.
      if (report_.passes == 1 && secondaries && any_unsettled(true)) return;
    }
  }

  LossReport finish() {
    for (const AreaLossState& loss_state : loss_states_) loss_state.report(report_);
    report_.suspects = communicator_.gather(report_.suspects);
    report_.anomalies = communicator_.gather(report_.anomalies);
    report_.balances = communicator_.gather(report_.balances);
    report_.reaches = communicator_.gather(report_.reaches);
    std::ranges::stable_sort(report_.suspects, std::greater(), &Suspect::score);
    std::ranges::stable_sort(report_.anomalies, std::greater(), &Anomaly::score);
    if (options_.method == LossMethod::search)
      report_.record_errors = {std::sqrt(records_[0]), std::sqrt(records_[1]), std::sqrt(records_[2])};
    report_.hours = clock_.covered_hours();
    report_.passes = std::max(report_.passes, 1);
    return std::move(report_);
  }

  Estimator& estimator_;
  const CommunicatorBase& communicator_ = estimator_.communicator();
  SnapshotStream& stream_;
  std::span<const Timestamp> timestamps_;
  const LossOptions& options_;
  Clock clock_{timestamps_};
  RecordVariances records_ = prior_variances(options_.record_errors);
  std::vector<AreaLossState> loss_states_;
  double places_ = 0;
  bool has_secondaries_ = false;
  bool knows_voltages_ = false;
  Table<SharedBusIndex, BoundaryNews> news_;
  LossReport report_;
};

}  // namespace

LossReport find_losses(Estimator& estimator, SnapshotStream& stream, std::span<const Timestamp> timestamps,
                       const LossOptions& options) {
  return Inquiry(estimator, stream, timestamps, options).run();
}

}  // namespace mase::inline losses
