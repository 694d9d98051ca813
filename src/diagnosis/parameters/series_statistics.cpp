#include "diagnosis/parameters/series_statistics.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "estimation/residuals.hpp"
#include "support/dense.hpp"

namespace mase::inline parameters {
namespace {

constexpr int kOutliersInSnapshot = 8;

/// A load's model is out in the same way all day, and often by three of its usual sigmas. So T snapshots of
/// it are worth one, and its sigma grows with the root of T as well, until it says nothing.
double pseudo_looseness(int snapshots) {
  return std::min(3 * std::sqrt(snapshots), 60.0);
}

std::vector<int> number_unknowns(std::span<const PossibleCause> causes) {
  std::vector<int> first{0};
  for (const PossibleCause& cause : causes) first.push_back(first.back() + unknowns_of(cause.kind));
  return first;
}

class StatisticsPass {
 public:
  StatisticsPass(CorrectedModel& model, Sensitivities& sensitivities, const Corrections& corrections,
                 const StatisticsOptions& options)
      : model_(model), sensitivities_(sensitivities), corrections_(corrections), options_(options) {}

  SeriesStatistics run(std::vector<PossibleCause> shortlist) {
    prepare(std::move(shortlist));
    const double looseness = pseudo_looseness(series_.count());
    for (int snapshot = series_.first(); snapshot < series_.count(); snapshot += series_.stride()) {
      model_.load(snapshot, corrections_, looseness);

      // A cold start makes a snapshot's evidence the same, whichever rank takes it.
      const Outcome outcome =
          estimator_.solve({.start = SolveOptions::Start::cold, .tolerance_pu = options_.tolerance_pu});
      if (outcome.status == Status::not_converged) continue;
      estimator_.compute_statistics();
      statistics_.fit.add(outcome);
      add_snapshot(snapshot);
    }
    add_up_peers();
    share_shortlist();
    count_from_the_records();
    return std::move(statistics_);
  }

 private:
  [[nodiscard]] int area_count() const { return static_cast<int>(estimator_.areas().size()); }

  void prepare(std::vector<PossibleCause> shortlist) {
    statistics_.shortlist = std::move(shortlist);
    statistics_.first_unknown = number_unknowns(statistics_.shortlist);
    const int listed = statistics_.first_unknown.back();
    sizes_.assign(listed, std::vector<double>(area_count()));
    for (int place = 0; place < area_count(); ++place) {
      const AreaIndex index = estimator_.first_area() + place;
      SeriesStatistics::Area& area = statistics_.areas.emplace_back();
      area.causes = lasting_causes(estimator_.areas()[place].model(), index, series_.count());
      for (const PossibleCause& cause : statistics_.shortlist) {
        if (cause.area == index && cause.kind == CauseKind::gross_error) area.causes.push_back(cause);
      }
      area.first_unknown = number_unknowns(area.causes);
      area.correlations.resize(area.first_unknown.back());
      area.diagonal = area.correlations;
      area.samples.assign(SeriesStatistics::kSamples, area.correlations);
      area.columns.assign(listed, area.correlations);
      causes_.push_back(area.causes);
    }
  }

  void correlate(const auto& pick) {
    sensitivities_.solve_adjoint();
    for (int place = 0; place < area_count(); ++place)
      sensitivities_.add_correlations(place, pick(statistics_.areas[place]));
  }

  void add_snapshot(int snapshot) {
    sensitivities_.linearize(causes_, corrections_, snapshot);
    sensitivities_.take_residuals();
    correlate([](SeriesStatistics::Area& area) { return std::span(area.correlations); });
    for (int probe = snapshot * probes_; probe < (snapshot + 1) * probes_; ++probe) {
      sensitivities_.take_noise(probe);
      correlate([&](SeriesStatistics::Area& area) {
        return std::span(area.samples[probe % SeriesStatistics::kSamples]);
      });
    }
    for (std::size_t k = 0; k < statistics_.shortlist.size(); ++k) {
      const PossibleCause& cause = statistics_.shortlist[k];
      if (cause.kind != CauseKind::gross_error || cause.choice == snapshot)
        add_columns(cause, statistics_.first_unknown[k]);
    }
    for (int place = 0; place < area_count(); ++place) {
      add_meters(place);
      add_outliers(place, snapshot);
    }
    keep_strongest(statistics_.outliers, options_.most_outliers);
  }

  void add_columns(const PossibleCause& cause, int first_column) {
    const int place = model_.place_of(cause);
    const int first = place >= 0 ? statistics_.areas[place].find(cause) : 0;
    for (int k = 0; k < unknowns_of(cause.kind); ++k) {
      sensitivities_.take_signature(place, first + k, is_in_network(cause.kind), sizes_[first_column + k]);
      correlate([&](SeriesStatistics::Area& area) { return std::span(area.columns[first_column + k]); });
    }
  }

  void add_meters(int place) {
    const AreaState& solver = estimator_.areas()[place];
    SeriesStatistics::Area& area = statistics_.areas[place];
    for (std::size_t c = 0; c < area.causes.size(); ++c) {
      if (is_in_network(area.causes[c].kind)) continue;
      const int unknown = area.first_unknown[c];
      for (const auto& shift : sensitivities_.signatures(place).shifts(unknown)) {
        const double weight = squared(solver.observations().rows()[shift.row].weight);
        const Residual residual = residual_of(solver, shift.row);
        if (!residual.is_critical())
          area.diagonal[unknown] += weight * residual.redundancy * squared(shift.value);
      }
    }
  }

  void add_outliers(int place, int snapshot) {
    const AreaState& solver = estimator_.areas()[place];
    std::vector<CandidateCause> found;
    for (int c = 0; c < solver.model().readings; ++c) {
      const PossibleCause cause{estimator_.first_area() + place, CauseKind::gross_error, c, snapshot};
      const bool is_out = solver.observations().is_excluded(c) && corrections_.left_out.contains(cause);
      if (solver.observations().rows()[c].weight == 0 && !is_out) continue;
      const double delta_chi2 = squared(normalized_residual(solver, c));
      if (!is_out && delta_chi2 > options_.outlier_delta_chi2) found.push_back({cause, delta_chi2});
      if (is_out && delta_chi2 < options_.outlier_delta_chi2)
        statistics_.cleared.push_back({cause, delta_chi2});
    }
    keep_strongest(found, kOutliersInSnapshot);
    statistics_.outliers.insert(statistics_.outliers.end(), found.begin(), found.end());
  }

  void add_up_peers() {
    for (SeriesStatistics::Area& area : statistics_.areas) {
      series_.add_up(area.correlations);
      series_.add_up(area.diagonal);
      for (std::vector<double>& column : area.columns) series_.add_up(column);
      for (std::vector<double>& sample : area.samples) {
        series_.add_up(sample);
        for (double& value : sample) value /= std::sqrt(probes_);
      }
    }
    statistics_.outliers = series_.pool(statistics_.outliers);
    statistics_.cleared = estimator_.communicator().gather(series_.pool(statistics_.cleared));
    for (const Fit& fit : series_.pool(std::vector{std::exchange(statistics_.fit, {})}))
      statistics_.fit.add(fit);
  }

  /// The residuals are what the corrections x left, so the records themselves would give b + G x.
  void count_from_the_records() {
    statistics_.made.resize(statistics_.listed.size());
    for (std::size_t k = 0; k < statistics_.shortlist.size(); ++k) {
      const auto found = corrections_.amounts.find(statistics_.shortlist[k]);
      if (found == corrections_.amounts.end()) continue;
      const auto& [cause, amounts] = *found;
      for (int u = 0; u < unknowns_of(cause.kind); ++u) {
        const int unknown = statistics_.first_unknown[k] + u;
        const double made = statistics_.made[unknown] =
            cause.kind == CauseKind::meter_scale
                ? share_of_scale_error(amounts[u], statistics_.leverage(unknown))
                : amounts[u];
        for (SeriesStatistics::Area& area : statistics_.areas)
          add_multiple(area.correlations, made, area.columns[unknown]);
        for (SeriesStatistics::Listed& listed : statistics_.listed)
          listed.correlation += made * listed.column[unknown];
      }
    }
  }

  void share_shortlist() {
    std::vector<SeriesStatistics::Listed> mine;
    for (const PossibleCause& cause : statistics_.shortlist) {
      const int place = model_.place_of(cause);
      if (place < 0) continue;
      const SeriesStatistics::Area& area = statistics_.areas[place];
      for (int k = 0; k < unknowns_of(cause.kind); ++k) {
        const int unknown = area.find(cause) + k;
        SeriesStatistics::Listed& listed =
            mine.emplace_back(SeriesStatistics::Listed{.correlation = area.correlations[unknown]});
        for (const auto& column : area.columns) listed.column.push_back(column[unknown]);
        for (const auto& sample : area.samples) listed.samples.push_back(sample[unknown]);
      }
    }
    std::vector<SeriesStatistics::Listed>& listed = statistics_.listed =
        estimator_.communicator().gather(mine);
    for (std::size_t i = 0; i < listed.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j)
        listed[i].column[j] = listed[j].column[i] = (listed[i].column[j] + listed[j].column[i]) / 2;
    }

    std::vector<double> by_area;
    for (int place = 0; place < area_count(); ++place) {
      for (const std::vector<double>& sizes : sizes_) by_area.push_back(sizes[place]);
    }
    series_.add_up(by_area);
    by_area = estimator_.communicator().gather(by_area);
    statistics_.sizes.resize(listed.size());
    for (std::size_t k = 0; k < by_area.size(); ++k) statistics_.sizes[k % listed.size()] += by_area[k];
  }

  CorrectedModel& model_;
  Estimator& estimator_ = model_.estimator();
  const Series& series_ = model_.series();
  Sensitivities& sensitivities_;
  const Corrections& corrections_;
  const StatisticsOptions& options_;
  int probes_ = (SeriesStatistics::kSamples + series_.count() - 1) / series_.count();  ///< In each snapshot.
  SeriesStatistics statistics_;
  std::vector<std::vector<PossibleCause>> causes_;
  std::vector<std::vector<double>> sizes_;  ///< By unknown, then by area.
};

}  // namespace

int SeriesStatistics::Area::find(const PossibleCause& cause) const {
  return first_unknown[std::ranges::lower_bound(causes, cause) - causes.begin()];
}

double SeriesStatistics::leverage(int unknown) const {
  return sizes[unknown] > 0 ? std::clamp(1 - listed[unknown].column[unknown] / sizes[unknown], 0.0, 1.0) : 0;
}

void keep_strongest(std::vector<CandidateCause>& candidates, int count) {
  // Reductions that are equal but for rounding must rank alike, however the sums were shared out.
  std::ranges::sort(candidates, {}, [](const CandidateCause& n) {
    return std::pair(-static_cast<float>(n.delta_chi2), n.cause);
  });
  if (std::ssize(candidates) > count) candidates.resize(count);
}

SeriesStatistics statistics(CorrectedModel& model, Sensitivities& sensitivities,
                            const Corrections& corrections, std::vector<PossibleCause> shortlist,
                            const StatisticsOptions& options) {
  return StatisticsPass(model, sensitivities, corrections, options).run(std::move(shortlist));
}

}  // namespace mase::inline parameters
