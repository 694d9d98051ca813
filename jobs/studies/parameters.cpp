#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>

#include "diagnosis/parameters/castillo.hpp"
#include "simulation/draws.hpp"
#include "simulation/noise.hpp"
#include "simulation/simulator.hpp"
#include "studies/study.hpp"
#include "support/errors.hpp"
#include "support/median.hpp"

namespace mase::inline studies {
namespace {

/// One of the tests of Castillo, Bretas and London (2012) on IEEE 14, or a control without a wrong parameter.
struct ParameterTest {
  /// On P and Q from one bus towards another.
  struct BadReadings {
    std::string_view from;
    std::string_view to;
    double sigmas = 0;
    int snapshot = -1;  ///< From 0; -1 for all.
  };

  std::string_view name;
  bool has_wrong_branch = true;  ///< g, b and the shunt of branch 2-3 are recorded 20 % too large.
  std::array<BadReadings, 3> bad{};
  std::array<double, 3> published_percent{kNaN, kNaN, kNaN};
};

constexpr std::array<ParameterTest, 6> kTests{{
    {"1", true, {{{"4", "5", 10, 0}, {"9", "10", 30, 4}, {"12", "13", 20, 8}}}, {0.22, 0.15, 1.36}},
    {"2", true, {{{"4", "5", 20}}}, {0.23, 0.52, 2.28}},
    {"3", true, {{{"4", "5", 10, 0}, {"2", "3", 30, 4}, {"12", "13", 20, 8}}}, {0.22, 0.15, 1.37}},
    {"4", true, {{{"2", "3", 20}}}, {8.16, 9.44, 5.93}},
    {"clean", false},
    {"meters only", false, {{{"2", "3", 20}}}},
}};

/// Admittances 1.2 times the true ones, as shares of x, r and b; and the shares that undo that.
constexpr Amounts kSpoiling{1 / 1.2 - 1, 1 / 1.2 - 1, 0.2};
constexpr Amounts kMending{0.2, 0.2, 1 / 1.2 - 1};

constexpr double kPublishedThreshold = 3;

struct ParameterDraw {
  /// The errors left in branch 2-3's series g, series b and shunt, whether it was corrected or not.
  std::array<double, 3> error_percent{};
  bool corrected = false;       ///< Branch 2-3 was changed.
  bool others_changed = false;  ///< A sound parameter was.
  bool covered = false;         ///< Its true r, x and b are all within 3 reported sigmas.
  bool meters_named = true;     ///< Every bad reading was named.
};

ElementIndex find_branch(const Network& network, std::string_view from, std::string_view to) {
  for (const ElementIndex e : network.elements.indices()) {
    const auto ends = network.terminals_of(e);
    if (network.balanced && ends.size() == 2 && network.bus_names[ends[0].bus] == from &&
        network.bus_names[ends[1].bus] == to)
      return e;
  }
  throw InputError(
      fmt::format("{} has no balanced branch from bus {} to bus {}; this study needs MATPOWER's case14",
                  network.name, from, to));
}

/// P and Q at both ends of every branch and every bus's voltage, all at 2 %.
MeterPlan castillo_plan(const Network& network) {
  std::vector<Channel> channels;
  for (const BusIndex bus : network.buses.indices()) {
    if (!network.holds_emf(bus)) channels.push_back({.target = bus.value(), .quantity = Quantity::voltage});
  }
  for (const ElementIndex e : network.elements.indices()) {
    if (network.primitive_of(e).terminals != 2 || network.elements[e].kind == ElementKind::source) continue;
    for (std::int16_t terminal = 0; terminal < 2; ++terminal) {
      for (const Quantity quantity : {Quantity::active_power, Quantity::reactive_power})
        channels.push_back(
            {.target = e.value(), .quantity = quantity, .site = Site::element, .terminal = terminal});
    }
  }
  return plan_readings(network, channels, {.scada = 2, .scada_voltage = 2});
}

class ParameterTrial {
 public:
  ParameterTrial(const Testbed& testbed, const ParameterTest& test, int snapshots)
      : testbed_(testbed), test_(test), snapshots_(snapshots) {
    if (test.has_wrong_branch) correct_network(recorded_, {.target = branch_.value()}, kSpoiling);
    for (const ParameterTest::BadReadings& bad : test.bad) {
      if (bad.sigmas == 0) continue;
      const ElementIndex branch = find_branch(recorded_, bad.from, bad.to);
      for (const ChannelIndex c : plan_.channels.indices()) {
        const Channel& channel = plan_.channels[c];
        if (channel.site == Site::element && channel.element() == branch && channel.terminal == 0)
          bad_.emplace_back(c, bad);
      }
    }
  }

  /// Each draw has its own loads and noise, the same for both methods.
  ParameterDraw run(const Random& draw, bool is_search) {
    const WholeEstimator estimator = testbed_.estimator(recorded_, plan_);
    std::vector<std::vector<Sample>> snapshots;
    for (int t = 0; t < snapshots_; ++t) snapshots.push_back(estimator.by_area(read(draw.fork(t), t)));
    StoredSnapshots stream(std::move(snapshots));
    const std::vector<Timestamp> timestamps(snapshots_);
    const Series series{.stream = &stream, .timestamps = timestamps, .policy = PseudoPolicy::none};
    CorrectedModel model(*estimator, series);
    std::vector<SuspectBranch> tried;
    return judge(estimator, is_search ? search_parameters(model, {})
                                      : castillo_method(model, kPublishedThreshold, tried));
  }

 private:
  /// The load rises by a tenth over the series, and each bus's share scatters by 0.5 %.
  std::vector<Sample> read(const Random& random, int snapshot) {
    const double scale = 0.95 + 0.1 * snapshot / snapshots_;
    const Truth truth = simulator_.run(varied_demand(kNaN, scale, 0.005, random.fork("loads")));
    std::vector<Sample> samples = read_meters(plan_, truth.values, random.fork("noise"));
    for (const auto& [channel, bad] : bad_) {
      Sample& sample = samples[channel.value()];
      if (bad.snapshot < 0 || bad.snapshot == snapshot) sample.value += bad.sigmas * sample.sigma;
    }
    return samples;
  }

  [[nodiscard]] ParameterDraw judge(const WholeEstimator& estimator, const Diagnosis& diagnosis) const {
    ParameterDraw draw;
    Chosen found;
    std::set<ChannelIndex> named;
    for (const Chosen& chosen : diagnosis.causes) {
      const PossibleCause& cause = chosen.cause;
      const AreaPlaces& places = estimator.places()[cause.area];
      if (!is_in_network(cause.kind)) {
        named.insert(places.channels[ChannelIndex(cause.target)]);
      } else if (cause.kind == CauseKind::impedance &&
                 places.elements[ElementIndex(cause.target)] == branch_) {
        found = chosen;
        draw.corrected = true;
      } else {
        draw.others_changed = true;
      }
    }
    for (const auto& [channel, bad] : bad_) draw.meters_named = draw.meters_named && named.contains(channel);

    const Amounts needed = test_.has_wrong_branch ? kMending : Amounts{};
    draw.others_changed = draw.others_changed || (draw.corrected && !test_.has_wrong_branch);
    draw.covered = true;
    for (int k = 0; k < 3; ++k)
      draw.covered = draw.covered && std::abs(found.amounts[k] - needed[k]) <= 3 * found.sigmas[k];
    const Complex z = recorded_.primitive_of(branch_).impedance[0];
    const auto admittance = [&](const Amounts& a) {
      return inverse({z.real() * (1 + a[1]), z.imag() * (1 + a[0])});
    };
    const Complex got = admittance(found.amounts);
    const Complex right = admittance(needed);
    draw.error_percent = {got.real() / right.real(), got.imag() / right.imag(),
                          (1 + found.amounts[2]) / (1 + needed[2])};
    for (double& error : draw.error_percent) error = 100 * std::abs(error - 1);
    return draw;
  }

  const Testbed& testbed_;
  const ParameterTest& test_;
  int snapshots_;
  ElementIndex branch_ = find_branch(testbed_.network(), "2", "3");
  MeterPlan plan_ = castillo_plan(testbed_.network());
  Network recorded_ = testbed_.network();
  Simulator simulator_{testbed_, testbed_.network(), plan_, {.reactive_limits = false}};
  std::vector<std::pair<ChannelIndex, ParameterTest::BadReadings>> bad_;
};

class ParameterStudy final : public Study {
 public:
  ParameterStudy() : Study(100) {}

 private:
  enum class Methods : std::uint8_t { both, search, castillo };

  void declare_own(api::OptionTable& options) override {
    options.number("--snapshots", snapshots_, {9, 10'000}, "In each draw");
    options.choice("--method", methods_,
                   {{"both", Methods::both}, {"search", Methods::search}, {"castillo", Methods::castillo}},
                   "What to measure");
  }

  /// The median errors, and shares of the draws in percent.
  [[nodiscard]] Cells measure(const Testbed& testbed, const ParameterTest& test, bool is_search) const {
    // Made within a draw, where a wrong network stops all ranks together.
    std::optional<ParameterTrial> trial;
    const std::vector<ParameterDraw> draws = run_draws(testbed.communicator(), draws_, [&](int number) {
      if (!trial) trial.emplace(testbed, test, snapshots_);
      return trial->run(Random(seed_).fork(number), is_search);
    });
    Cells cells{fmt::format("{}: {}", test.name, is_search ? "search" : "castillo")};
    for (int k = 0; k < 3; ++k) {
      std::vector<double> errors;
      for (const ParameterDraw& draw : draws) errors.push_back(draw.error_percent[k]);
      cells.push_back(cell(median(std::move(errors)), 2));
    }
    const auto add_share = [&](bool ParameterDraw::*flag, bool applies) {
      cells.push_back(
          ratio(100.0 * static_cast<double>(std::ranges::count(draws, true, flag)), applies ? draws_ : 0, 0));
    };
    add_share(&ParameterDraw::corrected, true);
    add_share(&ParameterDraw::others_changed, true);
    add_share(&ParameterDraw::covered, is_search && test.has_wrong_branch);
    add_share(&ParameterDraw::meters_named, is_search && test.bad[0].sigmas != 0);
    return cells;
  }

  void conduct(const Testbed& testbed, const Print& print) override {
    std::vector<Cells> rows{
        {"Test", "g", "b", "shunt", "2-3 changed", "sound changed", "within 3 sigmas", "meters named"}};
    for (const ParameterTest& test : kTests) {
      if (methods_ != Methods::castillo) rows.push_back(measure(testbed, test, true));
      if (methods_ != Methods::search) rows.push_back(measure(testbed, test, false));
      if (!test.has_wrong_branch) continue;
      Cells& published = rows.emplace_back(Cells{fmt::format("{}: published", test.name)});
      for (const double error : test.published_percent) published.push_back(cell(error, 2));
      published.resize(rows.front().size(), "-");
    }
    print(fmt::format(
        "{}: {} of {}, seed {}. Median errors left in branch 2-3, and shares of the draws, in percent.\n\n{}",
        testbed.network().name, counted(draws_, "draw"), counted(snapshots_, "snapshot"), seed_,
        study_table(rows)));
  }

  int snapshots_ = 20;
  Methods methods_ = Methods::both;
};

}  // namespace

std::unique_ptr<Study> make_parameter_study() {
  return std::make_unique<ParameterStudy>();
}

}  // namespace mase::inline studies
