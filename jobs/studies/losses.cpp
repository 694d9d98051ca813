#include "studies/losses.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "simulation/draws.hpp"
#include "simulation/field_demand.hpp"
#include "simulation/noise.hpp"
#include "studies/study.hpp"

namespace mase::inline studies {
namespace {

/// Those that are de-energised, or rated for a far higher voltage by a slip in the file: no theft is drawn
/// there.
std::vector<std::string> unsupplied_devices(const Testbed& testbed, const Network& network) {
  const Truth truth = Simulator(testbed, network, plan_readings(network, {}, {})).run({});
  const auto volts = [&](NodeIndex node) { return node.valid() ? truth.voltages[node] : Complex(); };
  std::vector<std::string> names;
  for (const DeviceIndex d : network.devices.indices()) {
    const Leg& leg = network.legs[network.devices[d].first_leg];
    if (magnitude(volts(leg.from) - volts(leg.to)) < network.devices[d].rated_volts / 2)
      names.emplace_back(network.device_names[d]);
  }
  return names;
}

/// The share of the snapshots in which the device draws.
double duty_of(const Network& network, const Device& device, std::span<const Timestamp> timestamps) {
  double duty = 0;
  for (const Timestamp& timestamp : timestamps) {
    const bool shaped = device.shape.valid() && !std::isnan(timestamp.hour);
    duty += shaped ? multiplier_at(network.shapes[device.shape], timestamp.hour).real() : 1;
  }
  return duty / static_cast<double>(timestamps.size());
}

std::string percent(double part, double whole) {
  return ratio(100 * part, whole, 1);
}

/// Thefts found and flawless draws in tables 4.7, 5.8 and 6.10 of Garcia (2022) and the text beside them.
std::pair<std::string, std::string> published(LossMethod method) {
  switch (method) {
    case LossMethod::v_pac:
      return {"70.5", "-"};
    case LossMethod::qv:
      return {"90.1", "1.3"};
    case LossMethod::psi:
      return {"97.7", "59.4"};
    default:
      return {"-", "-"};
  }
}

Cells loss_labels() {
  return {"",
          "Thefts found, %",
          "  published",
          "Found, or named as a neighbour, %",
          "Flawless draws, %",
          "  published",
          "Draws with a false suspect, %",
          "False suspects a draw",
          "Error of the power, %",
          "Powers within 3 sigmas, %"};
}

Cells column(LossMethod method, const LossTally& tally, int draws) {
  const bool has_sigma = method == LossMethod::search || method == LossMethod::qv;
  return {api::word_of(api::kLossMethodWords, static_cast<v2::LossMethod>(method)),
          percent(tally.found, tally.thefts),
          published(method).first,
          percent(tally.found + tally.near, tally.thefts),
          percent(tally.flawless_draws, draws),
          published(method).second,
          percent(tally.falsely_accusing_draws, draws),
          ratio(tally.false_suspects, draws, 2),
          percent(tally.error_watts, tally.stolen_watts),
          percent(tally.within_three_sigmas, has_sigma ? tally.found : 0)};
}

class LossStudy final : public Study {
 public:
  LossStudy() : Study(LossStudyOptions().draws) {}

 private:
  void declare_own(api::OptionTable& options) override {
    options.choice("--method", methods_, api::kLossMethodWords, "May be repeated (default all)");
    options.flag("--no-transformer-meters", no_transformer_meters_,
                 "Leave out P, Q and V at the transformers");
    options.number("--noise", options_.noise, {0.01, 100},
                   "Times Garcia's accuracies: 1 % for powers, 0.2 % for voltages");
    options.number("--impedance-error", impedance_percent_, {0, 50},
                   "The sigma of each line's true impedance, in percent");
    options.number("--load-spread", options_.load_spread, {0, 3},
                   "The relative sigma of each load about its shape");
    api::declare(options, timetable_);
    api::declare(options, theft_);
    api::declare_flaws(options, options_.flaws, options_.without);
    api::declare_loss_evidence(options, evidence_);
  }

  void conduct(const Testbed& testbed, const Print& print) override {
    if (!methods_.empty()) options_.methods.clear();
    for (const v2::LossMethod method : methods_) options_.methods.push_back(static_cast<LossMethod>(method));
    options_.theft = api::theft_options(theft_);
    options_.losses = api::loss_options(evidence_);
    options_.plan.transformer_meters = !no_transformer_meters_;
    options_.impedance_error = impedance_percent_ / 100;
    if (Flaws(options_.flaws, options_.without, Random(seed_)).any())
      timetable_ = api::with_intervals(timetable_);
    options_.interval_seconds = api::step_seconds(timetable_);
    options_.timestamps = api::timestamps_of(timetable_);
    options_.draws = draws_;
    options_.seed = seed_;
    const std::vector<LossTally> tallies = study_losses(testbed, options_);

    std::vector<Cells> columns{loss_labels()};
    for (std::size_t m = 0; m < tallies.size(); ++m)
      columns.push_back(column(options_.methods[m], tallies[m], draws_));
    print(fmt::format(
        "{}, {} transformer meters: {} of {}, {}, seed {}\n\n{}\n"
        "The published figures are from one snapshot with 20 thefts on another network.\n",
        testbed.network().name, no_transformer_meters_ ? "without" : "with", counted(draws_, "draw"),
        counted(tallies.front().thefts / draws_, "theft"),
        counted(std::ssize(options_.timestamps), "snapshot"), seed_, study_table(rows_of(columns))));
  }

  LossStudyOptions options_;
  v2::Timetable timetable_;
  v2::TheftOptions theft_{.thefts = options_.theft.count};
  v2::LossesOptions evidence_;
  std::vector<v2::LossMethod> methods_;
  bool no_transformer_meters_ = false;
  double impedance_percent_ = 0;
};

}  // namespace

void LossTally::add(const LossTally& other) {
  thefts += other.thefts;
  found += other.found;
  near += other.near;
  false_suspects += other.false_suspects;
  flawless_draws += other.flawless_draws;
  falsely_accusing_draws += other.falsely_accusing_draws;
  within_three_sigmas += other.within_three_sigmas;
  stolen_watts += other.stolen_watts;
  error_watts += other.error_watts;
}

TheftTrial::TheftTrial(const Testbed& testbed, const Network& records, const MeterPlan& plan,
                       const LossStudyOptions& options, std::vector<Theft> thefts, const Random& random)
    : records_(&records), timestamps_(options.timestamps), thefts_(std::move(thefts)) {
  constexpr double kLeastLength = 0.1;
  Network world = records;
  Random lengths = random.fork("lengths");
  for (Element& element : world.elements) {
    if (element.kind == ElementKind::line && options.impedance_error > 0)
      element.length *= std::max(1 + options.impedance_error * lengths.normal(), kLeastLength);
  }
  const Flaws flaws(options.flaws, options.without, random.fork("flaws"));
  const Cadence cadence = cadence_of(flaws, static_cast<int>(timestamps_.size()), options.interval_seconds);
  std::optional<Field> field;
  if (flaws.any()) field.emplace(flaws, cadence, world, testbed.levels(), options.plan.unmetered, plan);
  const DeviceIndex first_theft(world.devices.count());
  add_thefts(world, thefts_);
  for (int k = 0; k < std::ssize(thefts_); ++k) {
    const Device& device = world.devices[first_theft + k];
    stolen_watts_.push_back(thefts_[k].power().real() * duty_of(world, device, timestamps_));
  }
  if (field) {
    read_field(testbed, world, *field, flaws, cadence, options, random);
    return;
  }
  Simulator simulator(testbed, world, plan);
  for (std::size_t t = 0; t < timestamps_.size(); ++t) {
    const Random now = random.fork(t);
    const Truth truth =
        simulator.run(varied_demand(timestamps_[t].hour, 1, options.load_spread, now.fork("loads")));
    snapshots_.push_back(read_meters(plan, truth.values, now, options.noise));
    for (Sample& sample : snapshots_.back()) sample.sigma *= options.noise;
  }
}

void TheftTrial::read_field(const Testbed& testbed, const Network& world, Field& field, const Flaws& flaws,
                            Cadence cadence, const LossStudyOptions& options, const Random& random) {
  const MeterPlan& plan = field.plan();
  std::vector<Channel> channels(plan.channels.begin(), plan.channels.end());
  std::ranges::copy(field.probes(), std::back_inserter(channels));
  Simulator simulator(testbed, world, plan_readings(world, channels, {}));
  FieldDemand demand(flaws, field.households());
  for (int step = 0; step < cadence.snapshots * cadence.steps; ++step) {
    const int t = step / cadence.steps;
    const double hour = timestamps_[t].hour - cadence.hours_before_snapshot(step);
    field.add_step(
        simulator.run(demand.of(varied_demand(hour, 1, options.load_spread, random.fork(t).fork("loads"))))
            .values);
    while (const auto sensed = field.take_snapshot()) {
      const auto snapshot = static_cast<int>(snapshots_.size());
      std::vector<Sample>& samples =
          snapshots_.emplace_back(read_meters(plan, *sensed, random.fork(snapshot), options.noise));
      for (Sample& sample : samples) sample.sigma *= options.noise;
      field.store(snapshot, *sensed, samples);
    }
  }
  for (const PlantedFlaw& flaw : field.planted()) {
    if (flaw.mean_watts > 0) count_as_theft(flaw);
  }
  flawed_estimator_.emplace(testbed.estimator(as_recorded(*records_, field.wrong_records()), plan));
}

/// Thefts are scored by their buses, so two on one bus count as one.
void TheftTrial::count_as_theft(const PlantedFlaw& flaw) {
  const auto place = std::ranges::find(thefts_, flaw.bus, &Theft::bus) - thefts_.begin();
  if (place == std::ssize(thefts_)) thefts_.push_back({.bus = flaw.bus});
  stolen_watts_.resize(thefts_.size());
  stolen_watts_[place] += flaw.mean_watts;
}

LossReport TheftTrial::search(WholeEstimator& estimator, const LossOptions& options) const {
  std::vector<std::vector<Sample>> by_area;
  by_area.reserve(snapshots_.size());
  for (const std::vector<Sample>& samples : snapshots_) by_area.push_back(estimator.by_area(samples));
  StoredSnapshots stream(std::move(by_area));
  return find_losses(*estimator, stream, timestamps_, options);
}

LossTally TheftTrial::score(const LossReport& report) const {
  LossTally tally{.thefts = static_cast<int>(thefts_.size())};
  for (std::size_t k = 0; k < thefts_.size(); ++k) {
    const std::string_view bus = records_->bus_names[thefts_[k].bus];
    const auto suspect = std::ranges::find(report.suspects, bus, &Suspect::bus);
    if (suspect == report.suspects.end()) {
      const auto is_beside = [&](const Suspect& other) {
        return std::ranges::count(other.neighbours, bus) > 0;
      };
      tally.near += std::ranges::any_of(report.suspects, is_beside) ? 1 : 0;
      continue;
    }
    const double error = std::abs(suspect->power.real() - stolen_watts_[k]);
    ++tally.found;
    tally.within_three_sigmas += error <= 3 * suspect->sigma_watts ? 1 : 0;
    tally.stolen_watts += stolen_watts_[k];
    tally.error_watts += error;
  }
  tally.false_suspects = static_cast<int>(report.suspects.size()) - tally.found;
  tally.falsely_accusing_draws = tally.false_suspects > 0 ? 1 : 0;
  tally.flawless_draws = tally.found == tally.thefts && tally.false_suspects == 0 ? 1 : 0;
  return tally;
}

std::vector<LossTally> study_losses(const Testbed& testbed, const LossStudyOptions& options) {
  const Network records = settled_network(testbed, {options.timestamps.front().hour});
  const MeterPlan plan = plan_meters(records, testbed.levels(), options.plan);
  WholeEstimator estimator = testbed.estimator(records, plan);
  TheftOptions theft = options.theft;
  theft.unmetered = options.plan.unmetered;
  for (std::string& name : unsupplied_devices(testbed, records)) theft.unmetered.push_back(std::move(name));

  const auto draws = run_draws(testbed.communicator(), options.draws, [&](int draw) {
    const Random random = Random(options.seed).fork(draw);
    TheftTrial trial(testbed, records, plan, options,
                     draw_thefts(records, testbed.levels(), theft, random.fork("thefts")), random);
    WholeEstimator& own = trial.flawed_estimator() ? *trial.flawed_estimator() : estimator;
    std::vector<LossTally> tallies;
    LossOptions losses = options.losses;
    for (const LossMethod method : options.methods) {
      losses.method = method;
      tallies.push_back(trial.score(trial.search(own, losses)));
    }
    return tallies;
  });
  std::vector<LossTally> totals(options.methods.size());
  for (const std::vector<LossTally>& tallies : draws) {
    for (std::size_t m = 0; m < totals.size(); ++m) totals[m].add(tallies[m]);
  }
  return totals;
}

std::unique_ptr<Study> make_loss_study() {
  return std::make_unique<LossStudy>();
}

}  // namespace mase::inline studies
