#include "analysis_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "results/whole_table.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

constexpr double kKilo = 1000;

/// The cells, in kW or kWh, of a member or a function that gives watts, times `factor`.
auto kilo(auto watts, double factor = 1) {
  return [=](const auto& row) { return std::invoke(watts, row) * factor / kKilo; };
}

auto joined_cells(auto list, std::string_view separator = " ") {
  return [=](const auto& row) { return fmt::format("{}", fmt::join(row.*list, separator)); };
}

void add_suspects(const LossReport& report, std::vector<WholeColumn>& columns) {
  const auto watts = [](const Suspect& suspect) { return suspect.power.real(); };
  WholeTable<Suspect> group("suspects", report.suspects, columns);
  group.add("bus", &Suspect::bus);
  group.add("area", &Suspect::area);
  group.add("element", joined_cells(&Suspect::consumers));
  group.add("consumers", [](const Suspect& suspect) { return static_cast<int>(suspect.consumers.size()); });
  group.add("phases", &Suspect::phases);
  group.add("hours", &Suspect::hours);
  group.add("power", kilo(watts), "kW");
  group.add("power_sigma", kilo(&Suspect::sigma_watts), "kW");
  group.add("reactive_power", kilo([](const Suspect& suspect) { return suspect.power.imag(); }), "kvar");
  group.add("energy", kilo(watts, report.hours), "kWh");
  group.add("energy_sigma", kilo(&Suspect::sigma_watts, report.hours), "kWh");
  group.add("score", &Suspect::score);
  group.add("neighbours", joined_cells(&Suspect::neighbours));
  group.add("other_causes", joined_cells(&Suspect::other_causes, "; "));
}

void add_balances(const LossReport& report, std::vector<WholeColumn>& columns) {
  WholeTable<Balance> group("balances", report.balances, columns);
  group.add("transformer", joined_cells(&Balance::transformers));
  group.add("area", &Balance::area);
  group.add("metered", [](const Balance& balance) { return balance.metered ? 1 : 0; });
  const auto add = [&](const std::string& name, const std::function<double(const Balance&)>& watts) {
    group.add(name, kilo(watts), "kW");
    group.add(name + "_energy", kilo(watts, report.hours), "kWh");
  };
  add("supplied", &Balance::supplied);
  add("billed", &Balance::billed);
  add("unmetered", &Balance::unmetered);
  add("technical", &Balance::technical);
  add("non_technical", &Balance::non_technical);
}

std::string describe(const Suspect& suspect) {
  std::string text = fmt::format("bus {}, {:.2f}", suspect.bus, suspect.power.real() / kKilo);
  if (!std::isnan(suspect.sigma_watts)) text += fmt::format(" +- {:.2f}", suspect.sigma_watts / kKilo);
  text += fmt::format(" kW on {}", suspect.phases);
  if (!suspect.hours.empty()) text += ", hours " + suspect.hours;
  text += suspect.consumers.empty()       ? ", no consumer wired so"
          : suspect.consumers.size() == 1 ? ", " + suspect.consumers.front()
                                          : fmt::format(", one of {} consumers", suspect.consumers.size());
  text += fmt::format(", score {:.1f}", suspect.score);
  if (!suspect.neighbours.empty())
    text += "; or " + counted(std::ssize(suspect.neighbours), "other bus", "other buses");
  if (!suspect.other_causes.empty()) text += "; or " + suspect.other_causes.front();
  return text;
}

std::string describe_balance(const LossReport& report) {
  Balance total;
  for (const Balance& balance : report.balances) {
    if (std::isnan(balance.supplied)) continue;
    total.supplied += balance.supplied;
    total.billed += balance.billed;
    total.unmetered += balance.unmetered;
    total.technical += balance.technical;
  }
  return fmt::format(
      "mean kW: supplied {:.1f}, billed {:.1f}, unmetered {:.1f}, technical {:.1f}, non-technical {:.1f}",
      total.supplied / kKilo, total.billed / kKilo, total.unmetered / kKilo, total.technical / kKilo,
      total.non_technical() / kKilo);
}

std::string describe_reach(const LossReport& report) {
  std::vector<double> watts;
  for (const SmallestTheft& reach : report.reaches) {
    if (std::isfinite(reach.watts)) watts.push_back(reach.watts);
  }
  if (watts.empty()) return "";
  std::ranges::sort(watts);
  std::string text = fmt::format("{:.2f} kW at the median consumer", watts[watts.size() / 2] / kKilo);
  if (const auto blind = std::ssize(report.reaches) - std::ssize(watts); blind > 0)
    text += fmt::format("; the readings say nothing of {}", counted(blind, "consumer"));
  return summary_line("Would see", text);
}

}  // namespace

std::vector<WholeColumn> loss_columns(const LossReport& report, std::span<const Timestamp> timestamps) {
  std::vector<WholeColumn> columns;
  add_suspects(report, columns);
  add_balances(report, columns);

  WholeTable<Anomaly> anomalies("anomalies", report.anomalies, columns);
  anomalies.add("area", &Anomaly::area);
  anomalies.add("cause", &Anomaly::cause);
  anomalies.add("score", &Anomaly::score);

  WholeTable<SmallestTheft> consumers("consumers", report.reaches, columns);
  consumers.add("element", &SmallestTheft::consumer);
  consumers.add("smallest_theft", kilo(&SmallestTheft::watts), "kW");

  WholeTable<Timestamp>("series", timestamps, columns).add("time", &Timestamp::label);
  WholeTable<Outcome>("series", report.outcomes, columns).add("status", [](const Outcome& outcome) {
    return status_name(outcome.status);
  });
  return columns;
}

std::vector<Attribute> loss_attributes(const LossReport& report) {
  return {{"note", "Evidence for an inspection, not proof of theft.", "suspects"},
          {"covered_hours", report.hours, "series"},
          {"passes", report.passes, "series"},
          {"impedance_sigma", report.record_errors.impedance, "series"},
          {"calibration_sigma", report.record_errors.calibration, "series"},
          {"supply_sigma", report.record_errors.supply, "series"}};
}

std::string loss_summary(const LossReport& report) {
  constexpr std::size_t kShown = 10;
  std::string text = report.balances.empty() ? "" : summary_line("Secondaries", describe_balance(report));
  text += describe_reach(report);
  if (!report.anomalies.empty()) {
    text += summary_line("Anomalies", fmt::format("{} that theft does not explain, such as {}",
                                                  report.anomalies.size(), report.anomalies.front().cause));
  }
  if (report.suspects.empty()) return text + summary_line("To inspect", "nothing");
  double watts = 0;
  for (const Suspect& suspect : report.suspects) watts += suspect.power.real();
  text += summary_line("To inspect",
                       fmt::format("{} with {:.1f} kW in all. This is evidence for an inspection, not proof.",
                                   counted(std::ssize(report.suspects), "bus", "buses"), watts / kKilo));
  for (std::size_t k = 0; k < std::min(kShown, report.suspects.size()); ++k)
    text += summary_line(fmt::format("{:4}", k + 1), describe(report.suspects[k]));
  return text;
}

}  // namespace mase::api
