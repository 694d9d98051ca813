#include "report/series_statistics.hpp"

#include <algorithm>
#include <numeric>

namespace mase::inline report {
namespace {

/// More than a chart has pixels, and a day of minutes.
constexpr std::size_t kMostPeriods = 1440;

void note(Fault& fault, Fault found) {
  found.snapshots = ++fault.snapshots;
  if (fault.snapshots == 1 || found.severity > fault.severity) fault = found;
}

/// J is chi-square distributed; by Wilson and Hilferty, its cube root is nearly normal.
bool fits_poorly(double objective, double freedom) {
  constexpr double kSigmas = 4.5;
  if (!(freedom > 0)) return false;
  const double variance = 2 / (9 * freedom);
  return std::cbrt(objective / freedom) > 1 - variance + kSigmas * std::sqrt(variance);
}

bool has_any_reading(const ResultsSource& file, const Grid& grid, int snapshot) {
  return std::ranges::any_of(read_numbers(file, "measurements/value", grid.readings, snapshot),
                             [](double value) { return !std::isnan(value); });
}

/// Adds the `item`th of `items` periods to the one of `most` that it falls in.
void add_period(std::vector<Period>& periods, const Period& period, std::size_t item, std::size_t items,
                std::size_t most) {
  if (item * std::min(items, most) / items < periods.size()) {
    periods.back().merge(period);
  } else {
    periods.push_back(period);
  }
}

class StatisticsPass {
 public:
  StatisticsPass(const ResultsSource& file, const Grid& grid, const OperatingLimits& limits,
                 SeriesStatistics& statistics)
      : file_(file), grid_(grid), limits_(limits), statistics_(statistics) {
    statistics.areas.resize(grid.areas.size());
    for (auto* faults :
         {&statistics.voltages, &statistics.unbalances, &statistics.unobservable, &statistics.de_energised})
      faults->resize(grid.buses.size());
    statistics.overloads.resize(grid.branches.size());
    statistics.wrong_models.resize(grid.areas.size());
    statistics.flags.resize(grid.readings);
  }

  Figures visit(int snapshot, bool has_converged) {
    snapshot_ = snapshot;
    figures_ = {.outside = 0};
    const Snapshot state = read_snapshot(file_, grid_, snapshot);
    for (std::size_t b = 0; b < grid_.buses.size(); ++b) visit_bus(b, state.buses[b]);
    visit_branches(state.loading_percent);
    visit_readings();
    visit_areas();
    if (has_converged) add_powers();
    return figures_;
  }

 private:
  void visit_bus(std::size_t b, const BusState& bus) {
    if (bus.supply == Supply::unobservable) note(statistics_.unobservable[b], {.worst_snapshot = snapshot_});
    if (bus.supply == Supply::de_energised) note(statistics_.de_energised[b], {.worst_snapshot = snapshot_});
    const int phase = furthest_phase(bus, middle_pu(limits_));
    if (phase < 0) return;
    if (!std::isnan(bus.sigma_pu[phase])) statistics_.has_statistics = true;
    const double unbalance = bus.unbalance_percent;
    const Figures own{.lowest_pu = std::fmin(bus.pu[0], std::fmin(bus.pu[1], bus.pu[2])),
                      .highest_pu = std::fmax(bus.pu[0], std::fmax(bus.pu[1], bus.pu[2])),
                      .unbalance_percent = unbalance};
    figures_.merge(own);
    statistics_.areas[grid_.buses[b].area].merge(own);

    // A source or a generator that is set to a limit is not beyond it.
    constexpr double kRoundingPu = 1e-6;
    const double pu = bus.pu[phase];
    const double excess = std::max(limits_.lowest_pu - pu, pu - limits_.highest_pu);
    if (excess > kRoundingPu) {
      ++figures_.outside;
      note(statistics_.voltages[b], {0, snapshot_, phase, excess, pu, bus.sigma_pu[phase]});
    }
    if (unbalance > limits_.unbalance_percent)
      note(statistics_.unbalances[b],
           {.worst_snapshot = snapshot_, .severity = unbalance, .value = unbalance});
  }

  void visit_branches(const std::vector<double>& loading) {
    for (std::size_t k = 0; k < loading.size(); ++k) {
      const Grid::Branch& branch = grid_.branches[k];
      figures_.merge({.loading_percent = loading[k]});
      if (const int bus = branch.to >= 0 ? branch.to : branch.from; bus >= 0)
        statistics_.areas[grid_.buses[bus].area].merge({.loading_percent = loading[k]});
      if (loading[k] > limits_.loading_percent)
        note(statistics_.overloads[k], {.worst_snapshot = snapshot_, .severity = loading[k]});
    }
  }

  void visit_readings() {
    if (grid_.readings == 0) return;
    const auto flagged = read_numbers(file_, "measurements/flagged", grid_.readings, snapshot_);
    figures_.flagged = static_cast<double>(std::ranges::count(flagged, 1));
    if (figures_.flagged == 0) return;
    const auto residuals = read_numbers(file_, "measurements/normalized_residual", grid_.readings, snapshot_);
    for (std::size_t m = 0; m < flagged.size(); ++m) {
      if (flagged[m] == 1)
        note(statistics_.flags[m],
             {.worst_snapshot = snapshot_, .severity = std::fmax(std::abs(residuals[m]), 0)});
    }
  }

  // Areas that are only affected come last.
  void visit_areas() {
    if (!file_.has("areas/model")) return;
    const std::vector<std::string> fits = file_.texts("areas/model", {snapshot_});
    const auto objectives = read_numbers(file_, "areas/objective", grid_.areas.size(), snapshot_);
    for (std::size_t a = 0; a < std::min(fits.size(), objectives.size()); ++a) {
      if (fits[a] == "fits" || fits[a] == "untested") continue;
      statistics_.has_statistics = true;
      note(statistics_.wrong_models[a],
           {.worst_snapshot = snapshot_, .severity = fits[a] == "affected" ? 0 : objectives[a]});
    }
  }

  /// One unknown term leaves its sum unknown.
  void add_powers() {
    const auto losses = read_numbers(file_, "branches/p_loss", grid_.branches.size(), snapshot_);
    if (!losses.empty()) figures_.losses_kw = std::accumulate(losses.begin(), losses.end(), 0.0);
    const auto powers = read_numbers(file_, "loads/p", grid_.is_demand.size(), snapshot_);
    if (!powers.empty()) figures_.demand_kw = 0;
    for (std::size_t k = 0; k < powers.size(); ++k) {
      if (grid_.is_demand[k] != 0) figures_.demand_kw += powers[k];
    }
  }

  const ResultsSource& file_;
  const Grid& grid_;
  const OperatingLimits& limits_;
  SeriesStatistics& statistics_;
  int snapshot_ = 0;
  Figures figures_;
};

double concern_of(const Figures& figures, double middle) {
  constexpr double kFailure = 1e3;
  return kFailure * figures.failed +
         std::fmax(std::fmax(middle - figures.lowest_pu, figures.highest_pu - middle), 0);
}

}  // namespace

void Figures::merge(const Figures& other) {
  lowest_pu = std::fmin(lowest_pu, other.lowest_pu);
  for (const auto figure : {&Figures::highest_pu, &Figures::unbalance_percent, &Figures::loading_percent,
                            &Figures::outside, &Figures::flagged, &Figures::demand_kw, &Figures::losses_kw,
                            &Figures::iterations, &Figures::fit, &Figures::failed}) {
    if (other.*figure > this->*figure || std::isnan(this->*figure)) this->*figure = other.*figure;
  }
}

void Period::merge(const Period& later) {
  last = later.last;
  figures.merge(later.figures);
  if (later.concern <= concern) return;
  concern = later.concern;
  worst = later.worst;
}

SeriesStatistics series_statistics(const ResultsSource& file, const Grid& grid,
                                   const OperatingLimits& limits) {
  SeriesStatistics statistics;
  StatisticsPass pass(file, grid, limits, statistics);
  const auto statuses = file.texts("snapshots/status");
  const auto iterations = read_numbers(file, "snapshots/iterations", statuses.size());
  const auto objectives = read_numbers(file, "snapshots/objective", statuses.size());
  const auto freedoms = read_numbers(file, "snapshots/degrees_of_freedom", statuses.size());
  statistics.snapshots = static_cast<int>(statuses.size());
  statistics.finished = static_cast<int>(std::ranges::find(statuses, kUnfinished) - statuses.begin());
  const bool is_estimate = !file.text_attribute("coordination").empty();
  for (int t = 0; t < statistics.finished; ++t) {
    Figures figures = pass.visit(t, statuses[t] != "not_converged");
    figures.iterations = iterations[t];
    figures.fit = freedoms[t] > 0 ? objectives[t] / freedoms[t] : kNaN;
    figures.failed = statuses[t] == "converged" ? 0 : 1;
    if (figures.failed > 0) statistics.failed.push_back(t);
    // Without a reading there is no degree of freedom, which spares the other snapshots the look.
    if (is_estimate && statuses[t] == "converged" && freedoms[t] <= 0 && !has_any_reading(file, grid, t))
      ++statistics.without_readings;
    if (fits_poorly(objectives[t], freedoms[t])) statistics.poor_fits.push_back(t);
    if (!grid.is_demand.empty() && std::isnan(figures.demand_kw)) ++statistics.unknown_demands;
    add_period(statistics.periods, {t, t, concern_of(figures, middle_pu(limits)), figures}, t,
               statistics.finished, kMostPeriods);
  }
  return statistics;
}

std::vector<Period> merge_periods(const std::vector<Period>& periods, std::size_t most) {
  std::vector<Period> merged;
  for (std::size_t k = 0; k < periods.size(); ++k) add_period(merged, periods[k], k, periods.size(), most);
  return merged;
}

}  // namespace mase::inline report
