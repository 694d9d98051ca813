#pragma once

// The options of mase::v2; include mase/v2.hpp. A member has the name, the unit and the default of the
// program's option: `max_age` is --max-age. An empty one is an option that is not given.

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace mase::v2 {

using Seconds = std::chrono::duration<double>;

struct Interval {
  double from = 0, to = 0;
};

enum class Coordination : std::uint8_t { exact, top_down, centralized };
enum class BadData : std::uint8_t { report, correct, remove };
enum class BadDataMethod : std::uint8_t { search, largest_residual, b_hat, geometric };
enum class ParameterMethod : std::uint8_t { search, castillo };
enum class LossMethod : std::uint8_t { search, v_pac, qv, psi };
enum class Sharing : std::uint8_t { automatic, areas, snapshots };
enum class Plan : std::uint8_t { paper, pseudo, heads, everything };
enum class Preset : std::uint8_t { londrina };

struct NetworkOptions {
  std::filesystem::path areas{};
  std::optional<int> max_area_nodes{};
  std::string encoding{};  ///< Of the files of readings too.
  bool balanced = false;
  std::optional<double> frequency{};
};

struct ReadingsOptions {
  std::optional<Seconds> every{}, max_age{};
  bool skip_unknown = false;
  std::string delimiter{}, decimal{}, date_order{}, time_unit{}, utc_offset{};  ///< In the program's words.
  std::optional<double> base_mva{};
  std::vector<std::filesystem::path> meters{}, layout{};
  std::string time_zone{}, time_marks{};
  std::optional<Seconds> interval{};
};

struct EstimateOptions {
  std::filesystem::path output{};
  Coordination coordination = Coordination::exact;
  bool no_pseudo = false;
  double tolerance = 1e-6;
  int max_iterations = 60;
  bool no_statistics = false, no_flows = false;
  BadData bad_data = BadData::report;
  BadDataMethod bad_data_method = BadDataMethod::search;
  std::optional<double> false_alarm_rate{}, threshold{};
  bool keep_absurd = false, resume = false;
  std::optional<Seconds> time_limit{};  ///< From the start of the call.
  bool flat_pseudo = false, estimate_taps = false;
  std::filesystem::path calibration{};
};

struct DiagnoseOptions {
  std::filesystem::path output{};
  double false_alarm_rate = 0.01;
  double tap_step = 0.00625;
  std::filesystem::path patch{}, calibration{};
  std::optional<int> hold_out{};
  bool resume = false;
  std::optional<Seconds> time_limit{};  ///< From the start of the call.
  bool sampled_voltages = false;
};

struct ParametersOptions {
  std::filesystem::path output{}, patch{};
  ParameterMethod method = ParameterMethod::search;
  bool no_pseudo = false;
  double false_alarm_rate = 0.01;
  std::optional<double> threshold{};
  double tap_step = 0.00625;
  int max_causes = 200;
  Sharing share = Sharing::automatic;
};

struct LossesOptions {
  std::filesystem::path output{};
  LossMethod method = LossMethod::search;
  double false_alarm_rate = 0.01, least_kw = 0.1;
  std::optional<double> impedance_sigma{}, calibration_sigma{}, supply_sigma{};
};

/// The times of load flows. Without any, there is one, at nominal loads.
struct Timetable {
  std::string time{};
  std::optional<int> snapshots{};
  std::optional<Seconds> every{};
};

struct PowerflowOptions {
  std::filesystem::path output{}, settings{}, write_settings{};
  bool no_controls = false, no_reactive_limits = false;
  Timetable timetable{};
};

struct MeterOptions {
  bool transformer_meters = false;
  double metered_share = 1, current_share = 0;
  int pmus = 0;
  std::vector<std::string> unmetered{};
  double scada_accuracy = 2, scada_v_accuracy = 1, meter_accuracy = 5, meter_v_accuracy = 1;
  double pmu_accuracy = 1, pseudo_accuracy = 30;
};

struct TheftOptions {
  int thefts = 0, hooks = 0;
  double theft_share = 0, theft_power_factor = 1;
  Interval theft_kw{1, 5}, theft_hours{0, 24};
};

struct SimulateOptions {
  std::filesystem::path output{};  ///< A folder.
  Plan plan = Plan::paper;
  std::uint64_t seed = 1;
  double noise = 1, load_scale = 1, load_spread = 0;
  bool no_controls = false, no_reactive_limits = false;
  int gross_errors = 0;
  Interval gross_sigmas{20, 20};
  Timetable timetable{};
  MeterOptions meters{};
  TheftOptions theft{};
  std::vector<std::string> flaws{}, without{};  ///< Names of flaws, or of their groups, such as "field".
};

struct CheckOptions {
  int snapshot = 0;
  bool all = false;
  std::filesystem::path draft_layout{};
};

struct AreasOptions {
  std::optional<int> ranks{};
  bool csv = false;
};

struct PrepareOptions {
  std::filesystem::path output{};
};

struct GenerateOptions {
  std::filesystem::path output{};  ///< A folder.
  Preset preset = Preset::londrina;
  double scale = 1;
  std::uint64_t seed = 1;
};

struct ReportOptions {
  std::filesystem::path output{};
  int max_points = 50'000;
  double min_voltage = 0.95, max_voltage = 1.05, max_unbalance = 2, max_loading = 100;
};

/// A member of a struct of options, for a caller that has options as text.
struct Option {
  enum class Form : std::uint8_t { flag, value, list };
  std::string name{};  ///< "--max-age".
  Form form = Form::value;
  std::string value_name{}, help{};

  /// Takes "15m", say, or "true" or "false" for a flag; a list grows by one. Throws an InputError.
  std::function<void(const std::string&)> set{};
};

/// For NetworkOptions, ReadingsOptions and the options of each command, which must outlive the list.
template <class Options>
[[nodiscard]] std::vector<Option> options_of(Options& options);

}  // namespace mase::v2
