#include "loss_options.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/errors.hpp"
#include "text/strings.hpp"

namespace mase {
namespace {

void declare_scaled(Options& options, std::string name, double& target, double unit, double most,
                    std::string help) {
  const auto take = [&target, unit, most](const std::string& text) {
    const std::optional<double> number = parse_number(text);
    if (!number || !(*number >= 0 && *number <= most))
      throw InputError(fmt::format("{} is not a number from 0 to {}", quote(text), most));
    target = *number * unit;
  };
  options.parsed(std::move(name), "X", take, std::move(help));
}

}  // namespace

std::vector<std::pair<std::string, LossMethod>> loss_method_names() {
  return {{"search", LossMethod::search},
          {"v-pac", LossMethod::v_pac},
          {"qv", LossMethod::qv},
          {"psi", LossMethod::psi}};
}

std::string loss_method_name(LossMethod method) {
  const auto names = loss_method_names();
  return std::ranges::find(names, method, &std::pair<std::string, LossMethod>::second)->first;
}

void declare_loss_options(Options& options, LossOptions& losses) {
  constexpr double kPercent = 0.01;
  options.heading("Evidence");
  options.number("--false-alarm-rate", losses.false_alarm_rate, {1e-12, 0.5},
                 "The chance that the search names anyone in an honest network");
  declare_scaled(options, "--least-kw", losses.least_watts, 1000, 1e6,
                 fmt::format("A smaller theft is not listed (default {})", losses.least_watts / 1000));
  options.heading(
      "Errors of the records that the search allows for, as sigmas in percent (default estimated)");
  RecordErrors& errors = losses.record_errors;
  declare_scaled(options, "--impedance-sigma", errors.impedance, kPercent, 100, "Of each line's impedance");
  declare_scaled(options, "--calibration-sigma", errors.calibration, kPercent, 10, "Of each voltage meter");
  declare_scaled(options, "--supply-sigma", errors.supply, kPercent, 10,
                 "Of the voltage that feeds a secondary");
}

}  // namespace mase
