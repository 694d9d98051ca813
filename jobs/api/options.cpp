#include "options.hpp"

#include <cmath>

#include "generator/city_generator.hpp"
#include "readings/times.hpp"
#include "run.hpp"
#include "simulation/flaws.hpp"

namespace mase::api {
namespace {

constexpr double kLongestSeconds = 100 * 366 * 86400.0;
constexpr Range kFalseAlarmRates{1e-12, 0.5};

/// A year first, since the order of day and month cannot be told from one date.
Stamp parse_time(const std::string& text) {
  const std::optional<double> hours = parse_number(text);
  const auto stamp =
      hours ? stamp_of_number(*hours, TimeUnit::hours) : parse_stamp(text, DateOrder::day_first);
  if (stamp && (hours || stamp == parse_stamp(text, DateOrder::month_first))) return *stamp;
  throw InputError(quote(text) + " is not a time; write 18:30, 2026-03-02T18:30, or hours such as 18.5");
}

template <class Options>
void declare_controls(OptionTable& t, Options& o) {
  t.flag("--no-controls", o.no_controls, "Keep taps, states and inverters as the network file has them");
  t.flag("--no-reactive-limits", o.no_reactive_limits,
         "Let generators hold their voltage at any reactive power");
}

template <class Options>
void declare_long_runs(OptionTable& t, Options& o) {
  t.heading = "Long runs";
  t.flag("--resume", o.resume, "Go on from OUT.h5.partial, if there is one").incidental();
  t.duration("--time-limit", o.time_limit, "Stop cleanly within this time, such as 3h50m").incidental();
}

}  // namespace

const Choices<v2::Coordination> kSchemeWords{{"exact", v2::Coordination::exact},
                                             {"top-down", v2::Coordination::top_down},
                                             {"centralized", v2::Coordination::centralized}};
const Choices<v2::LossMethod> kLossMethodWords{{"search", v2::LossMethod::search},
                                               {"v-pac", v2::LossMethod::v_pac},
                                               {"qv", v2::LossMethod::qv},
                                               {"psi", v2::LossMethod::psi}};
const Choices<v2::Plan> kPlanWords{{"paper", v2::Plan::paper},
                                   {"pseudo", v2::Plan::pseudo},
                                   {"heads", v2::Plan::heads},
                                   {"everything", v2::Plan::everything}};

void declare(OptionTable& t, v2::NetworkOptions& o) {
  t.heading = "Network";
  t.path("--areas", "FILE", o.areas, "Rows of bus,area that override the automatic areas");
  t.number("--max-area-nodes", o.max_area_nodes, {1}, "Split larger automatic areas (default 10000)");
  t.text("--encoding", "NAME", o.encoding, "Of text files, as iconv names it (detected)");
  t.flag("--balanced", o.balanced, "power-grid-model: take the positive sequence alone");
  t.number("--frequency", o.frequency, {1, 1000}, "power-grid-model: the frequency in Hz (default 50)");
}

void declare(OptionTable& t, v2::ReadingsOptions& o, const std::shared_ptr<ReadingsOptions>& parsed) {
  using To = ReadingsOptions;
  const auto into = [&](auto member, auto parse) {
    return [=](const std::string& text) { (*parsed).*member = parse(text); };
  };
  t.heading = "Readings";
  t.path("--meters", "FILE", o.meters, "What each meter number or historian tag reads")
      .then([=](const std::string& text) { parsed->meters.emplace_back(text); });
  t.path("--layout", "FILE", o.layout, "Describes an export whose headings do not explain themselves")
      .then([=](const std::string& text) { parsed->layouts.emplace_back(text); });
  t.text("--time-zone", "NAME", o.time_zone, "Of times that state none, such as America/Sao_Paulo")
      .then(into(&To::time_zone, parse_time_zone));
  t.duration("--interval", o.interval, "Of energies and means (by the spacing of each meter's rows)")
      .then(into(&To::interval_seconds, parse_interval_length));
  t.text("--time-marks", "start|end", o.time_marks, "Which edge of its interval a time is (default end)")
      .then(into(&To::time_marks, parse_time_marks));
  t.duration("--every", o.every, "A snapshot at each multiple of this, such as 1m")
      .then(into(&To::every_seconds, parse_duration));
  t.duration("--max-age", o.max_age, "A reading serves snapshots up to this much later")
      .then(into(&To::max_age_seconds, parse_duration));
  t.flag("--skip-unknown", o.skip_unknown, "Count and pass over readings on unknown elements")
      .then(into(&To::skip_unknown, parse_flag));
  t.text("--delimiter", "CHAR", o.delimiter, "comma, semicolon, tab or a character (detected)")
      .then(into(&To::delimiter, parse_delimiter));
  t.text("--decimal", "point|comma", o.decimal, "The decimal mark (detected)")
      .then(into(&To::decimal, parse_decimal_mark));
  t.text("--date-order", "dmy|mdy", o.date_order, "The order of day and month (detected)")
      .then(into(&To::date_order, parse_date_order));
  t.text("--time-unit", "UNIT", o.time_unit, "Of plain numbers: s, min, h, unix, unix_ms or serial")
      .then(into(&To::time_unit, parse_time_unit));
  t.text("--utc-offset", "ZONE", o.utc_offset, "Of times that state none, such as -03:00")
      .then(into(&To::utc_offset_minutes, parse_utc_offset));
  t.number("--base-mva", o.base_mva, {1e-9}, "The base of powers and currents in pu")
      .then(into(&To::base_mva, parse_number));
}

void declare(OptionTable& t, v2::ReadingsOptions& o) {
  declare(t, o, std::make_shared<ReadingsOptions>());
}

void declare(OptionTable& t, v2::EstimateOptions& o) {
  using Action = v2::BadData;
  using Method = v2::BadDataMethod;
  t.path("--output", "OUT.h5", o.output, "The results").required();
  t.choice("--coordination", o.coordination, kSchemeWords, "How the areas work together");
  t.flag("--no-pseudo", o.no_pseudo,
         "Use the readings alone, with no pseudo-measurements for unmetered loads");
  t.flag("--flat-pseudo", o.flat_pseudo, "Give pseudo-measurements a sigma of 10 %, whatever their size");
  t.path("--calibration", "FILE", o.calibration, "The meters' gains, clocks and noise, from mase diagnose");
  t.flag("--estimate-taps", o.estimate_taps, "Make a state of each regulator's tap that is not read");
  t.number("--tolerance", o.tolerance, {1e-14, 1}, "Stop when no voltage moves by more, in pu");
  t.number("--max-iterations", o.max_iterations, {1}, "Give a snapshot up after so many");
  t.flag("--no-statistics", o.no_statistics, "Leave out sigmas, leverages and normalised residuals");
  t.flag("--no-flows", o.no_flows, "Leave out the branches' flows, currents, losses and loading");
  t.heading = "Bad data";
  t.choice("--bad-data", o.bad_data,
           {{"report", Action::report}, {"correct", Action::correct}, {"remove", Action::remove}},
           "Only flag bad readings, or also estimate without their errors");
  t.choice("--bad-data-method", o.bad_data_method,
           {{"search", Method::search},
            {"largest-residual", Method::largest_residual},
            {"b-hat", Method::b_hat},
            {"geometric", Method::geometric}},
           "How they are identified");
  t.number("--false-alarm-rate", o.false_alarm_rate, kFalseAlarmRates,
           "The chance that a clean snapshot gets a flag (default 0.005)");
  t.number("--threshold", o.threshold, {1, 1e6}, "A fixed limit in its place, such as the papers' 3 or 4");
  t.flag("--keep-absurd", o.keep_absurd, "Estimate with absurd values too, even if that fails");
  declare_long_runs(t, o);
}

void declare(OptionTable& t, v2::DiagnoseOptions& o) {
  t.path("--output", "OUT.h5", o.output, "The findings, and the estimates of the mended model").required();
  t.number("--false-alarm-rate", o.false_alarm_rate, kFalseAlarmRates,
           "The chance that noise alone gets a consumer named");
  t.number("--tap-step", o.tap_step, {0, 0.1}, "Of regulators, in pu; 0 for any tap");
  t.path("--patch", "FILE", o.patch,
         "OpenDSS Edit lines, or a corrected MATPOWER case (OUT_patch.dss or .m)");
  t.path("--calibration", "FILE", o.calibration,
         "The meters' gains, clocks and noise, for estimate (OUT_calibration.csv)");
  t.flag("--sampled-voltages", o.sampled_voltages,
         "Voltages are those of an instant, while powers are means");
  t.number("--hold-out", o.hold_out, {1, 10'000}, "Predict the voltmeters without them, in so many folds");
  declare_long_runs(t, o);
}

void declare(OptionTable& t, v2::ParametersOptions& o) {
  using Method = v2::ParameterMethod;
  using Among = v2::Sharing;
  t.path("--output", "OUT.h5", o.output, "The corrections, and the estimates with them").required();
  t.path("--patch", "FILE", o.patch,
         "OpenDSS Edit lines, or a corrected MATPOWER case (OUT_patch.dss or .m)");
  t.choice("--method", o.method, {{"search", Method::search}, {"castillo", Method::castillo}},
           "The scored search, or Castillo et al. (2012)");
  t.flag("--no-pseudo", o.no_pseudo, "Use no load model in place of missing readings");
  t.number("--false-alarm-rate", o.false_alarm_rate, kFalseAlarmRates,
           "The chance that noise alone gets anything changed");
  t.number("--threshold", o.threshold, {1},
           "The score that a cause needs, in place of that rate (castillo: 3)");
  t.number("--tap-step", o.tap_step, {0, 0.1}, "Of regulators, in pu; 0 for any tap");
  t.number("--max-causes", o.max_causes, {1, 10'000}, "How many are fitted jointly");
  t.choice("--share", o.share,
           {{"auto", Among::automatic}, {"areas", Among::areas}, {"snapshots", Among::snapshots}},
           "What the ranks divide among them")
      .incidental();
}

void declare_loss_evidence(OptionTable& t, v2::LossesOptions& o) {
  t.heading = "Evidence";
  t.number("--false-alarm-rate", o.false_alarm_rate, kFalseAlarmRates,
           "The chance that the search names anyone in an honest network");
  t.number("--least-kw", o.least_kw, {0, 1e6}, "A smaller theft is not listed");
  t.heading = "Errors of the records that the search allows for, as sigmas in percent (default estimated)";
  t.number("--impedance-sigma", o.impedance_sigma, {0, 100}, "Of each line's impedance");
  t.number("--calibration-sigma", o.calibration_sigma, {0, 10}, "Of each voltage meter");
  t.number("--supply-sigma", o.supply_sigma, {0, 10}, "Of the voltage that feeds a secondary");
}

void declare(OptionTable& t, v2::LossesOptions& o) {
  t.path("--output", "OUT.h5", o.output, "The results").required();
  t.choice("--method", o.method, kLossMethodWords, "The scored search, or one of Garcia's (2022)");
  declare_loss_evidence(t, o);
}

LossOptions loss_options(const v2::LossesOptions& o) {
  const auto relative = [](std::optional<double> percent) { return percent.value_or(kNaN) * 0.01; };
  return {static_cast<LossMethod>(o.method), o.false_alarm_rate, o.least_kw * 1000,
          RecordErrors{relative(o.impedance_sigma), relative(o.calibration_sigma), relative(o.supply_sigma)}};
}

void declare_time(OptionTable& t, v2::Timetable& o) {
  t.text("--time", "TIME", o.time, "For the load shapes: 18:30 or 2026-03-02T18:30 (default nominal loads)")
      .then(parse_time);
}

void declare(OptionTable& t, v2::Timetable& o) {
  declare_time(t, o);
  t.number("--snapshots", o.snapshots, {1, 1'000'000},
           "So many, from --time or midnight; without --every, spread over a day");
  t.duration("--every", o.every, "The step, such as 15m; without --snapshots, for a day").then([&o](auto&) {
    if (o.every->count() < 1 || o.every->count() > kLongestSeconds)
      throw InputError("the step must be from 1s to 100 years");
  });
}

bool is_given(const v2::Timetable& timetable) {
  return !timetable.time.empty() || timetable.snapshots || timetable.every;
}

v2::Timetable with_intervals(v2::Timetable timetable) {
  if (timetable.every || timetable.snapshots.value_or(1) > 1) return timetable;
  if (!timetable.time.empty()) timetable.snapshots = 1;
  timetable.every = std::chrono::minutes(15);
  return timetable;
}

double step_seconds(const v2::Timetable& o) {
  return o.every ? o.every->count() : std::max(24 * 3600 / o.snapshots.value_or(1), 1);
}

std::vector<Timestamp> timestamps_of(const v2::Timetable& o) {
  constexpr Ticks kTicksPerDay = 24 * kTicksPerHour;
  if (!is_given(o)) return {Timestamp{}};
  const Ticks step = std::llround(step_seconds(o) * kTicksPerSecond);
  const int count = o.snapshots.value_or(static_cast<int>((kTicksPerDay - 1) / step) + 1);
  if (static_cast<double>(step) / kTicksPerSecond * (count - 1) > kLongestSeconds)
    throw InputError("--snapshots and --every span more than 100 years; lower one of them");
  Stamp stamp = o.time.empty() ? Stamp{TimeForm::clock} : parse_time(o.time);
  std::vector<Timestamp> timestamps;
  for (int k = 0; k < count; ++k, stamp.local += step) timestamps.push_back(timestamp_of(stamp));
  return timestamps;
}

void declare(OptionTable& t, v2::PowerflowOptions& o) {
  t.path("--output", "OUT.h5", o.output, "The results").required();
  t.path("--settings", "FILE", o.settings, "Fix taps and states by its rows, and turn their controls off");
  declare_controls(t, o);
  t.path("--write-settings", "FILE", o.write_settings, "Also write the settled taps and states as CSV");
  declare(t, o.timetable);
}

void declare(OptionTable& t, v2::MeterOptions& o) {
  constexpr Range kPercent{1e-6, 100};
  const auto same = [](const std::string& text) { return text; };
  t.heading = "Meters";
  t.flag("--transformer-meters", o.transformer_meters, "Add P, Q and V at each distribution transformer");
  t.number("--metered-share", o.metered_share, {0, 1}, "Of the loads and generators");
  t.number("--current-share", o.current_share, {0, 1},
           "Of the SCADA flow meters, which then read currents in place of powers");
  t.number("--pmus", o.pmus, {0}, "Buses whose voltage phasors are read");
  t.add("--unmetered", "PATTERN", o.unmetered, same, same,
        "Devices without a meter, such as 'load.shed*', or: lights; may be repeated");
  t.heading = "Accuracies, in percent, taken as three sigmas";
  t.number("--scada-accuracy", o.scada_accuracy, kPercent, "SCADA powers and currents");
  t.number("--scada-v-accuracy", o.scada_v_accuracy, kPercent, "SCADA voltages");
  t.number("--meter-accuracy", o.meter_accuracy, kPercent, "Meters' powers");
  t.number("--meter-v-accuracy", o.meter_v_accuracy, kPercent, "Meters' voltages");
  t.number("--pmu-accuracy", o.pmu_accuracy, kPercent, "Phasors");
  t.number("--pseudo-accuracy", o.pseudo_accuracy, kPercent, "Pseudo-measurements");
}

PlanOptions plan_options(const v2::MeterOptions& o, v2::Plan plan, std::uint64_t seed) {
  const Accuracies accuracies{o.scada_accuracy,   o.scada_v_accuracy, o.meter_accuracy,
                              o.meter_v_accuracy, o.pmu_accuracy,     o.pseudo_accuracy};
  Texts patterns;
  for (const std::string& text : o.unmetered) patterns.push_back(lower_case(text));
  return {static_cast<PlanKind>(plan),
          accuracies,
          o.transformer_meters,
          o.metered_share,
          o.current_share,
          o.pmus,
          patterns,
          seed};
}

void declare(OptionTable& t, v2::TheftOptions& o) {
  const auto parse_hours = [](const std::string& text) {
    const v2::Interval hours = parse_interval(text, {0, 24});
    if (hours.from == hours.to || hours.from - hours.to == 24)
      throw InputError("give two different hours, such as 18:23 or 22:6");
    return hours;
  };
  const auto show_hours = [](v2::Interval hours) { return text_of(hours); };
  t.heading = "Theft";
  t.number("--thefts", o.thefts, {0, 1e8}, "Consumers who bypass their meters");
  t.number("--theft-share", o.theft_share, {0, 1}, "As a share of the consumers");
  t.number("--hooks", o.hooks, {0, 1e8}, "Thefts at low-voltage buses without a consumer");
  t.interval("--theft-kw", o.theft_kw, {1e-3, 1e6}, "On each phase");
  t.number("--theft-power-factor", o.theft_power_factor, {0.1, 1}, "Lagging");
  t.add("--theft-hours", "FROM:UNTIL", o.theft_hours, parse_hours, show_hours,
        "Of each day, such as 22:6 (default always)");
}

TheftOptions theft_options(const v2::TheftOptions& o) {
  return {o.thefts,
          o.theft_share,
          o.hooks,
          o.theft_kw.from,
          o.theft_kw.to,
          o.theft_power_factor,
          DailyHours{o.theft_hours.from, o.theft_hours.to}};
}

void declare(OptionTable& t, v2::SimulateOptions& o) {
  t.path("--output", "DIR", o.output, "The folder for measurements.csv and truth.h5").required();
  t.choice("--plan", o.plan, kPlanWords, "Where the meters are");
  t.seed(o.seed, "Of the noise, and of all else that is drawn");
  t.number("--noise", o.noise, {0, 1000}, "In sigmas; 0 gives exact values");
  declare(t, o.timetable);
  t.number("--load-scale", o.load_scale, {0, 1000}, "Multiplies every load and generator");
  t.number("--load-spread", o.load_spread, {0, 10}, "Each load's random departure from its shape, relative");
  declare_controls(t, o);
  declare(t, o.meters);
  t.heading = "Gross errors";
  t.number("--gross-errors", o.gross_errors, {0}, "In each snapshot");
  t.interval("--gross-sigmas", o.gross_sigmas, {0, 1e9}, "Their size");
  declare(t, o.theft);
  declare_flaws(t, o.flaws, o.without);
}

void declare_flaws(OptionTable& t, Texts& flaws, Texts& without) {
  const Texts words = flaw_words();
  const auto parse_flaw = [words](const std::string& text) { return words[parse_choice(text, words)]; };
  const auto show_flaw = [](const std::string& word) { return word; };
  t.heading = "Flaws of the field";
  t.add("--flaws", "NAME", flaws, parse_flaw, show_flaw, "Any of: " + joined(words, ", ")).several();
  t.add("--without", "NAME", without, parse_flaw, show_flaw, "Flaws or groups to leave out of those")
      .several();
}

void declare(OptionTable& t, v2::CheckOptions& o) {
  t.number("--snapshot", o.snapshot, {0}, "The snapshot to check, counted from 0");
  t.flag("--all", o.all, "Give every name, not only the first 50 of a list");
  t.path("--draft-layout", "FILE", o.draft_layout, "Only write a first layout of the exports, for --layout");
}

void declare(OptionTable& t, v2::AreasOptions& o) {
  t.number("--ranks", o.ranks, {1, 1e7}, "Show the ranks of a run on so many (default: those of this run)");
  t.flag("--csv", o.csv, "Print each bus's area, in the form that --areas reads");
}

void declare(OptionTable& t, v2::PrepareOptions& o) {
  t.path("--output", "FILE.mase", o.output, "The prepared file").required();
}

void declare(OptionTable& t, v2::GenerateOptions& o) {
  t.path("--output", "DIR", o.output, "The folder for Master.dss and the files that it names").required();
  t.choice("--preset", o.preset, {{"londrina", v2::Preset::londrina}},
           "The city whose published counts it has");
  t.number("--scale", o.scale, {CityOptions::kLeastScale, CityOptions::kMostScale}, "Multiplies the counts");
  t.seed(o.seed, "Another seed gives another city");
}

void declare(OptionTable& t, v2::ReportOptions& o) {
  t.path("--output", "REPORT.html", o.output, "The page").required();
  t.number("--max-points", o.max_points, {1},
           "Of the map; beyond it, secondary networks and then all areas are one point each");
  t.heading = "Limits";
  t.number("--min-voltage", o.min_voltage, {0, 2}, "In pu, of a phase to earth");
  t.number("--max-voltage", o.max_voltage, {0, 2}, "In pu");
  t.number("--max-unbalance", o.max_unbalance, {0.01, 100}, "Negative over positive sequence, in percent");
  t.number("--max-loading", o.max_loading, {1, 1000}, "In percent of the rated current");
}

}  // namespace mase::api

namespace mase::v2 {

template <class Options>
std::vector<Option> options_of(Options& options) {
  api::OptionTable table;
  api::declare(table, options);
  std::vector<Option> list(table.rows.begin(), table.rows.end());
  for (std::size_t k = 0; k < list.size(); ++k) {
    list[k].set = [row = table.rows[k]](const std::string& text) mutable {
      api::with_public_errors([&] { row.accept(text); });
    };
  }
  return list;
}

template std::vector<Option> options_of(NetworkOptions&);
template std::vector<Option> options_of(ReadingsOptions&);
template std::vector<Option> options_of(EstimateOptions&);
template std::vector<Option> options_of(DiagnoseOptions&);
template std::vector<Option> options_of(ParametersOptions&);
template std::vector<Option> options_of(LossesOptions&);
template std::vector<Option> options_of(PowerflowOptions&);
template std::vector<Option> options_of(SimulateOptions&);
template std::vector<Option> options_of(CheckOptions&);
template std::vector<Option> options_of(AreasOptions&);
template std::vector<Option> options_of(PrepareOptions&);
template std::vector<Option> options_of(GenerateOptions&);
template std::vector<Option> options_of(ReportOptions&);

}  // namespace mase::v2
