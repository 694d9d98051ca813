// Massignan's protocol: one load flow, and an estimate from each draw of noise on its readings.

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <cstdint>

#include "simulation/draws.hpp"
#include "simulation/noise.hpp"
#include "simulation/simulator.hpp"
#include "studies/study.hpp"

namespace mase::inline studies {
namespace {

class Mean {
 public:
  void add(double value) {
    sum_ += value;
    ++count_;
  }
  void add(const Mean& other) {
    sum_ += other.sum_;
    count_ += other.count_;
  }
  [[nodiscard]] double count() const { return count_; }
  [[nodiscard]] double value() const { return count_ > 0 ? sum_ / count_ : kNaN; }

 private:
  double sum_ = 0;
  double count_ = 0;
};

/// Where each error stands in a list of them all. The first two are by Level. The others are relative to the
/// true power, active and then reactive, on each leg of a load and each low-voltage phase of a distribution
/// transformer.
enum ErrorPlace : std::uint8_t { kVoltage = 0, kAngle = 3, kLoad = 6, kTransformer = 8, kErrors = 10 };

/// Table 2 of Massignan, London, Camillo and Miranda (2019), on IEEE 342.
constexpr std::array<double, kErrors> kPublishedWithMeters{0.000938, 0.000779, 0.000796, 0.01085, 0.024339,
                                                           0.026962, 1.3106,   1.3066,   0.49068, 0.62925};
constexpr std::array<double, kErrors> kPublishedWithPseudo{0.000939, 0.000779, 0.002069, 0.01085, 0.024339,
                                                           0.18017,  23.637,   22.843,   8.547,   9.8906};

struct AccuracyDraw {
  Outcome outcome;
  std::array<Mean, kErrors> errors;  ///< Absolute ones. NaN where the network has no such thing.
  Mean covered;                      ///< The share of true voltages within 1.96 reported sigmas.
};

struct Powers {
  std::vector<Complex> loads;
  std::vector<Complex> transformers;
};

Powers powers_of(const Testbed& testbed, const WholeEstimator& estimator) {
  Powers powers;
  std::vector<Complex> voltages;
  std::vector<Complex> currents;
  for (const AreaIndex a : estimator.places().indices()) {
    const Network& network = estimator->areas()[a.value()].model().network;
    const Solution& solution = estimator->areas()[a.value()].estimate().solution;
    for (const Device& device : network.devices) {
      if (device.kind != DeviceKind::load) continue;
      for (const LegIndex leg : device.legs()) {
        const Complex v = solution.voltage(network.legs[leg]);
        powers.loads.push_back(v * std::conj(solution.current(leg)));
      }
    }
    for (const ElementIndex element : network.elements.indices()) {
      const ElementIndex whole = estimator.places()[a].elements[element];
      if (!is_distribution_transformer(testbed.network(), testbed.levels(), whole)) continue;
      solution.at_conductors(network, element, voltages, currents);
      const auto conductors = testbed.network().conductors_of(whole);
      for (std::size_t c = 0; c < conductors.size(); ++c) {
        const NodeIndex node = conductors[c].node;
        if (testbed.network().is_phase_node(node) &&
            testbed.levels()[testbed.network().nodes[node].bus] == Level::secondary)
          powers.transformers.push_back(voltages[c] * std::conj(currents[c]));
      }
    }
  }
  return powers;
}

/// A power near zero has no relative error, and is left out.
void compare(std::span<const Complex> estimates, std::span<const Complex> truth, std::span<Mean> errors) {
  for (std::size_t k = 0; k < truth.size(); ++k) {
    const double least = std::max(0.01 * magnitude(truth[k]), 1.0);
    const auto add = [&](Mean& mean, double estimate, double value) {
      if (std::abs(value) > least) mean.add(100 * std::abs(estimate / value - 1));
    };
    add(errors[0], estimates[k].real(), truth[k].real());
    add(errors[1], estimates[k].imag(), truth[k].imag());
  }
}

void compare_voltages(const Testbed& testbed, const WholeEstimator& estimator, const Truth& truth,
                      AccuracyDraw& draw) {
  constexpr double kSigmasOf95Percent = 1.96;
  const Network& network = testbed.network();
  const auto voltages = estimator.voltages();
  const auto sigmas = estimator.voltage_sigmas();
  for (const NodeIndex node : network.nodes.indices()) {
    if (!network.is_phase_node(node) || truth.voltages[node] == Complex()) continue;
    const BusIndex bus = network.nodes[node].bus;
    const auto level = static_cast<std::size_t>(testbed.levels()[bus]);
    const double error = std::abs(magnitude(voltages[node]) - magnitude(truth.voltages[node]));
    draw.errors[kVoltage + level].add(error / network.buses[bus].base_volts);
    draw.errors[kAngle + level].add(std::abs(std::arg(voltages[node] / truth.voltages[node])) /
                                    kRadiansPerDegree);
    draw.covered.add(error <= kSigmasOf95Percent * sigmas[node] ? 100 : 0);
  }
}

Cells accuracy_labels() {
  Cells cells{"Mean absolute error"};
  for (const char* quantity : {"Voltage, pu", "Angle, degrees"}) {
    for (const Level level : {Level::substation, Level::feeder, Level::secondary})
      cells.push_back(fmt::format("{}: {}", quantity, level_name(level)));
  }
  cells.insert(cells.end(), {"Load P, %", "Load Q, %", "Transformer P, %", "Transformer Q, %",
                             "Voltages within 1.96 sigmas, %", "Iterations", "Draws not converged"});
  return cells;
}

Cells error_cells(std::string title, const std::array<double, kErrors>& errors) {
  Cells cells{std::move(title)};
  for (int k = 0; k < kErrors; ++k) cells.push_back(cell(errors[k], k < kAngle ? 6 : k < kLoad ? 5 : 2));
  return cells;
}

/// The means over the draws that converged. A draw's voltages err together, so the standard error of the
/// coverage comes from the scatter between draws.
Cells summarise(std::string title, std::span<const AccuracyDraw> draws) {
  AccuracyDraw all;
  Mean iterations;
  Mean squared_coverage;
  for (const AccuracyDraw& draw : draws) {
    if (draw.outcome.status != Status::converged) continue;
    for (int k = 0; k < kErrors; ++k) all.errors[k].add(draw.errors[k]);
    all.covered.add(draw.covered.value());
    squared_coverage.add(squared(draw.covered.value()));
    iterations.add(draw.outcome.iterations);
  }
  std::array<double, kErrors> errors{};
  std::ranges::transform(all.errors, errors.begin(), &Mean::value);
  const double variance = std::max(squared_coverage.value() - squared(all.covered.value()), 0.0);
  const double error = all.covered.count() > 1 ? std::sqrt(variance / (all.covered.count() - 1)) : kNaN;
  Cells cells = error_cells(std::move(title), errors);
  cells.push_back(cell(all.covered.value(), 1) + (std::isnan(error) ? "" : " +- " + cell(error, 1)));
  cells.push_back(cell(iterations.value(), 1));
  cells.push_back(cell(static_cast<double>(draws.size()) - iterations.count(), 0));
  return cells;
}

class AccuracyStudy final : public Study {
 public:
  AccuracyStudy() : Study(100) {}

 private:
  void declare_own(api::OptionTable& options) override {
    options.choice("--plan", plans_, api::kPlanWords,
                   "Where the meters are; may be repeated (default paper and pseudo)");
    options
        .choice("--coordination", schemes_, api::kSchemeWords, "May be repeated (default exact and top-down)")
        .value_name = "SCHEME";
    api::declare_time(options, timetable_);
    api::declare(options, meters_);
  }

  void conduct(const Testbed& testbed, const Print& print) override {
    if (plans_.empty()) plans_ = {v2::Plan::paper, v2::Plan::pseudo};
    if (schemes_.empty()) schemes_ = {v2::Coordination::exact, v2::Coordination::top_down};
    for (const v2::Plan kind : plans_)
      print((kind == plans_.front() ? "" : "\n") + study_plan(testbed, kind));
  }

  [[nodiscard]] std::vector<AccuracyDraw> estimate_draws(const Testbed& testbed, const MeterPlan& plan,
                                                         const std::string& scheme) const {
    const double hour = api::timestamps_of(timetable_).front().hour;
    Simulator simulator(testbed, testbed.network(), plan);
    const Truth truth = simulator.run({hour});
    const Powers true_powers = powers_of(testbed, simulator.estimator());

    // A status channel cannot say how many of a capacitor's steps are on.
    Network settled = testbed.network();
    simulator.load_flow().controller().copy_to(settled);
    WholeEstimator estimator = testbed.estimator(settled, plan, scheme);
    return run_draws(testbed.communicator(), draws_, [&](int number) {
      estimator.load(read_meters(plan, truth.values, Random(seed_).fork(number)), hour);
      AccuracyDraw draw{.outcome = estimator->solve({.start = SolveOptions::Start::cold})};
      if (draw.outcome.status != Status::converged) return draw;
      estimator->compute_statistics();
      compare_voltages(testbed, estimator, truth, draw);
      const Powers powers = powers_of(testbed, estimator);
      compare(powers.loads, true_powers.loads, std::span(draw.errors).subspan(kLoad));
      compare(powers.transformers, true_powers.transformers, std::span(draw.errors).subspan(kTransformer));
      return draw;
    });
  }

  [[nodiscard]] std::string study_plan(const Testbed& testbed, v2::Plan kind) const {
    const MeterPlan plan =
        plan_meters(testbed.network(), testbed.levels(), api::plan_options(meters_, kind, seed_));
    std::vector<Cells> columns{accuracy_labels()};
    for (const v2::Coordination scheme : schemes_) {
      const std::string name = api::word_of(api::kSchemeWords, scheme);
      columns.push_back(summarise(name, estimate_draws(testbed, plan, name)));
    }
    if (kind == v2::Plan::paper || kind == v2::Plan::pseudo)
      columns.push_back(error_cells("published, IEEE 342",
                                    kind == v2::Plan::paper ? kPublishedWithMeters : kPublishedWithPseudo));

    return fmt::format("{}, plan {}: {}, {}, seed {}\n\n{}", testbed.network().name,
                       api::word_of(api::kPlanWords, kind), counted(plan.readings(), "reading"),
                       counted(draws_, "draw"), seed_, study_table(rows_of(columns)));
  }

  v2::Timetable timetable_;
  v2::MeterOptions meters_;
  std::vector<v2::Plan> plans_;
  std::vector<v2::Coordination> schemes_;
};

}  // namespace

std::unique_ptr<Study> make_accuracy_study() {
  return std::make_unique<AccuracyStudy>();
}

}  // namespace mase::inline studies
