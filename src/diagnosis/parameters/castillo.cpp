#include "diagnosis/parameters/castillo.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "diagnosis/search/joint_fit.hpp"
#include "estimation/residuals.hpp"
#include "network/element_equations.hpp"

namespace mase::inline parameters {
namespace {

// The paper leaves these to an earlier one. They are shares of the recorded r, x and b.
constexpr double kHalfStepTolerance = 1e-4;
constexpr double kSnapshotTolerance = 0.01;
constexpr int kMostHalfSteps = 200;

/// Sums over the power readings at one end of a branch, or on one bus.
struct Tally {
  int readings = 0;
  int beyond = 0;  ///< With |rN| over the threshold.
  double vrng = 0;
  std::array<double, 2> weight{};    ///< 1 / sigma^2, for P and for Q.
  std::array<double, 2> gradient{};  ///< That times the residual, as power into the branch.

  void add(const Tally& other) {
    readings += other.readings;
    beyond += other.beyond;
    vrng = std::max(vrng, other.vrng);
    for (const int part : {0, 1}) {
      weight[part] += other.weight[part];
      gradient[part] += other.gradient[part];
    }
  }
};

using EndTallies = Table<ElementIndex, std::array<Tally, 2>>;

bool is_branch(const Network& network, ElementIndex e) {
  const ElementKind kind = network.elements[e].kind;
  return (kind == ElementKind::line || kind == ElementKind::transformer || kind == ElementKind::regulator) &&
         network.primitive_of(e).terminals == 2 && network.primitive_of(e).paths == 1;
}

double largest_change(const Amounts& a, const Amounts& b, int count) {
  double largest = 0;
  for (int k = 0; k < count; ++k) largest = std::max(largest, std::abs(a[k] - b[k]));
  return largest;
}

class Castillo {
 public:
  Castillo(CorrectedModel& model, double threshold)
      : model_(model), estimator_(model.estimator()), threshold_(threshold) {}

  Diagnosis run(std::vector<SuspectBranch>& tried) {
    std::vector<SuspectBranch> list = rank(result_.corrections, result_.before);
    result_.after = result_.before;
    int lists = 0;
    for (std::size_t next = 0; next < list.size();) {
      SuspectBranch suspect = list[next++];
      Corrections trial = result_.corrections;
      estimate(suspect.cause, trial);
      Fit fit;
      std::vector<SuspectBranch> after = rank(trial, fit);
      const auto still = std::ranges::find(after, suspect.cause, &SuspectBranch::cause);

      // A snapshot that the new values leave without an estimate does not clear the branch.
      suspect.visg_after =
          (still == after.end() ? 0 : still->visg) + std::max(result_.after.snapshots - fit.snapshots, 0);
      suspect.list = lists;
      tried.push_back(suspect);
      if (suspect.visg_after >= suspect.visg) continue;
      result_.corrections = std::move(trial);
      result_.after = fit;
      list = std::move(after);
      next = 0;
      if (++lists == kMostLists) break;
    }
    result_.is_complete = lists < kMostLists;
    for (const auto& [cause, amounts] : result_.corrections.amounts)
      result_.causes.push_back({.cause = cause, .amounts = amounts, .delta_chi2 = kNaN});
    return std::move(result_);
  }

 private:
  static constexpr int kMostLists = 100;

  Outcome solve(int snapshot, const Corrections& corrections) {
    model_.load(snapshot, corrections);
    return estimator_.solve({.start = SolveOptions::Start::cold});
  }

  /// Their sizes; 0 for a reading that is critical or not in use.
  [[nodiscard]] static std::vector<double> normalized_residuals(const AreaState& area) {
    std::vector<double> values(area.model().readings);
    for (int c = 0; c < area.model().readings; ++c) {
      if (area.observations().rows()[c].weight == 0) continue;
      const double value = normalized_residual(area, c);
      values[c] = std::isnan(value) ? 0 : std::abs(value);
    }
    return values;
  }

  /// For each area, what is incident to each end of each branch. `count(place, channel)` gives a reading's.
  std::vector<EndTallies> tally(const auto& count) const {
    std::vector<EndTallies> ends;
    std::vector<Table<BusIndex, Tally>> buses;
    struct SharedTally {
      SharedBusIndex bus;
      Tally tally;
    };
    std::vector<SharedTally> shared;
    for (const AreaState& area : estimator_.areas()) {
      const AreaModel& model = area.model();
      const int place = static_cast<int>(ends.size());
      ends.emplace_back(model.network.elements.size());
      buses.emplace_back(model.network.buses.size());
      for (int c = 0; c < model.readings; ++c) {
        const Channel& channel = model.channels[ChannelIndex(c)];
        if (!is_power(channel.quantity)) continue;
        if (channel.site == Site::bus) buses.back()[channel.bus()].add(count(place, c));
        if (channel.site == Site::element && is_branch(model.network, channel.element()))
          ends.back()[channel.element()][channel.terminal].add(count(place, c));
      }
      for (const BusIndex bus : IndexRange(BusIndex(0), model.own_buses)) {
        if (model.shared[bus].valid()) shared.push_back({model.shared[bus], buses.back()[bus]});
      }
    }
    Table<SharedBusIndex, Tally> by_shared(estimator_.boundaries().buses.size());
    for (const SharedTally& one : estimator_.communicator().gather(shared)) by_shared[one.bus] = one.tally;
    for (std::size_t place = 0; place < ends.size(); ++place) {
      const AreaModel& model = estimator_.areas()[place].model();
      for (const ElementIndex e : model.network.elements.indices()) {
        for (int t = 0; t < 2 && is_branch(model.network, e); ++t) {
          const BusIndex bus = model.network.terminals_of(e)[t].bus;
          ends[place][e][t].add(model.shared[bus].valid() ? by_shared[model.shared[bus]] : buses[place][bus]);
        }
      }
    }
    return ends;
  }

  /// Phase 1, and the validation of phase 3.
  std::vector<SuspectBranch> rank(const Corrections& corrections, Fit& fit) {
    const AreaStates areas = estimator_.areas();
    std::vector<std::vector<double>> vrng;
    std::map<PossibleCause, int> visg;
    for (const AreaState& area : areas) vrng.emplace_back(area.model().readings);
    ++result_.passes;
    for (int snapshot = 0; snapshot < model_.series().count(); ++snapshot) {
      const Outcome outcome = solve(snapshot, corrections);
      if (outcome.status == Status::not_converged) continue;
      estimator_.compute_statistics();
      fit.add(outcome);
      add_snapshot(visg, vrng);
    }
    const auto largest = tally([&](int place, int c) { return Tally{.vrng = vrng[place][c]}; });
    std::vector<SuspectBranch> list;
    for (const auto& [cause, count] : visg) {
      const int place = model_.place_of(cause);
      const ElementIndex e(cause.target);
      list.push_back({.cause = cause,
                      .element = std::string(areas[place].model().network.element_names[e]),
                      .visg = count,
                      .vrng = std::max(largest[place][e][0].vrng, largest[place][e][1].vrng)});
    }
    list = estimator_.communicator().gather(list);
    std::ranges::stable_sort(list, std::greater(),
                             [](const SuspectBranch& s) { return std::pair(s.visg, s.vrng); });
    return list;
  }

  void add_snapshot(std::map<PossibleCause, int>& visg, std::vector<std::vector<double>>& vrng) const {
    std::vector<std::vector<double>> sizes;
    bool any = false;
    for (const AreaState& area : estimator_.areas()) {
      sizes.push_back(normalized_residuals(area));
      any = any || std::ranges::any_of(sizes.back(), [&](double size) { return size > threshold_; });
    }
    if (!estimator_.communicator().any(any)) return;
    const auto ends = tally([&](int place, int c) {
      const bool counts = estimator_.areas()[place].observations().rows()[c].weight > 0;
      return Tally{.readings = counts ? 1 : 0, .beyond = sizes[place][c] > threshold_ ? 1 : 0};
    });
    for (int place = 0; place < std::ssize(ends); ++place) {
      std::ranges::transform(vrng[place], sizes[place], vrng[place].begin(), std::plus());
      for (const ElementIndex e : ends[place].indices()) {
        Tally both = ends[place][e][0];
        both.add(ends[place][e][1]);
        if (both.readings > 0 && 2 * both.beyond >= both.readings)
          ++visg[{estimator_.first_area() + place, CauseKind::impedance, e.value()}];
      }
    }
  }

  /// Phase 2: each snapshot goes on from the last one's values, until one hardly changes r and x.
  void estimate(const PossibleCause& cause, Corrections& corrections) {
    Amounts& amounts = corrections.amounts[cause];
    for (int snapshot = 0; snapshot < model_.series().count(); ++snapshot) {
      const Amounts before = amounts;
      bool converged = true;
      for (int step = 0; step < kMostHalfSteps; ++step) {
        converged = solve(snapshot, corrections).status != Status::not_converged;
        const Amounts last = std::exchange(amounts, converged ? half_step(cause, amounts) : before);
        if (!converged || largest_change(last, amounts, 3) < kHalfStepTolerance) break;
      }
      if (converged && snapshot > 0 && largest_change(before, amounts, 2) < kSnapshotTolerance) return;
    }
  }

  /// The least squares of the incident readings in the branch's parameters, with all voltages held.
  [[nodiscard]] Amounts half_step(const PossibleCause& cause, Amounts amounts) const {
    const auto ends = tally([&](int place, int c) {
      const AreaState& area = estimator_.areas()[place];
      const Channel& channel = area.model().channels[ChannelIndex(c)];
      const Observations::Row row = area.observations().rows()[c];
      const int part = channel.quantity == Quantity::active_power ? 0 : 1;
      Tally one;
      if (row.weight == 0) return one;
      one.weight[part] = squared(row.weight);
      one.gradient[part] = one.weight[part] * misfit(area, c) * (channel.site == Site::bus ? -1 : 1);
      return one;
    });
    std::vector<Amounts> found;
    if (const int place = model_.place_of(cause); place >= 0) {
      const ElementIndex e(cause.target);
      const std::vector<double> steps = fit_slopes(power_slopes(place, e), ends[place][e]);

      // Far from its optimum, a step in an impedance overshoots: none may halve or double one.
      for (int k = 0; k < 3; ++k) {
        if (!std::isnan(steps[k]))
          amounts[k] += std::clamp(steps[k], -0.5 * (1 + amounts[k]), 1 + amounts[k]);
      }
      found.push_back(amounts);
    }
    return estimator_.communicator().gather(found).front();
  }

  using Slopes = std::array<std::array<Complex, 2>, 3>;  ///< Of the power into each end, by each amount.

  [[nodiscard]] Slopes power_slopes(int place, ElementIndex e) const {
    const AreaState& area = estimator_.areas()[place];
    const Network& network = area.model().network;
    const Solution& solution = area.estimate().solution;
    const Element& recorded = model_.recorded(place, e);
    const PrimitiveModel& primitive = network.primitives[recorded.primitive];
    std::vector<Complex> voltages;
    std::vector<Complex> currents;
    solution.at_conductors(network, e, voltages, currents);

    Slopes slopes{};
    const Complex ohms = primitive.impedance[0] * recorded.length;
    const Complex by_ohms = -solution.phasors()[solution.place(e, 0)] / series_ohms(network, e, 0, 0);
    for_each_incidence(network, e, [&](int end, int /*path*/, Complex ratio) {
      slopes[0][end] += ratio * by_ohms * Complex(0, ohms.imag());
      slopes[1][end] += ratio * by_ohms * ohms.real();
    });
    const auto terminals = network.terminals_of(e);
    for (const MatrixEntry& y : primitive.shunt)
      slopes[2][y.row] += y.value * recorded.length * voltages[y.column];
    for (const MatrixEntry& y : primitive.core)
      slopes[2][y.row] += y.value / (terminals[y.row].tap * terminals[y.column].tap) * voltages[y.column];
    for (auto& slope : slopes) {
      for (const int end : {0, 1}) slope[end] = voltages[end] * std::conj(slope[end]);
    }
    return slopes;
  }

  [[nodiscard]] static std::vector<double> fit_slopes(const Slopes& slopes,
                                                      const std::array<Tally, 2>& ends) {
    Evidence normal{.candidates = {{.size = 3}},
                    .correlations = std::vector<double>(3),
                    .blocks = std::vector<double>(9)};
    for (const int end : {0, 1}) {
      for (const int part : {0, 1}) {
        const auto slope = [&](int k) { return as_reals(&slopes[k][end])[part]; };
        for (int i = 0; i < 3; ++i) {
          normal.correlations[i] += slope(i) * ends[end].gradient[part];
          for (int j = 0; j < 3; ++j)
            normal.blocks[3 * i + j] += slope(i) * slope(j) * ends[end].weight[part];
        }
      }
    }
    normal.column = [&](int k, std::span<double> column) {
      std::copy_n(normal.blocks.begin() + 3L * k, 3, column.begin());
    };
    JointFit fit(normal);
    fit.add(0);
    return fit.estimates(0);
  }

  CorrectedModel& model_;
  Estimator& estimator_;
  double threshold_;
  Diagnosis result_;
};

}  // namespace

Diagnosis castillo_method(CorrectedModel& model, double threshold, std::vector<SuspectBranch>& tried) {
  return Castillo(model, threshold).run(tried);
}

}  // namespace mase::inline parameters
