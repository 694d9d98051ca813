#include "simulated_tables.hpp"

#include <fmt/format.h>

#include "readings/addresses.hpp"
#include "readings/units.hpp"
#include "results/labels.hpp"
#include "results/whole_table.hpp"
#include "support/csv_text.hpp"

namespace mase::api {

// The cells are those that ReadingsWriter gives measurements.csv.
void SimulatedTables::describe_channels(const Network& network, const MeterPlan& plan) {
  using Row = const Channel&;
  WholeTable<Channel> table("readings", plan.channels, channels);
  table.add("id", [&](Row row) { return plan.ids[ChannelIndex(&row - plan.channels.data())]; });
  table.add("kind", [](Row row) { return quantity_name(row.quantity); });
  table.add("element", [&](Row row) { return target_name(network, {row.site, row.target}); });
  table.add("terminal", terminal_text);
  table.add("phase", [&](Row row) { return omissions.phase_cell(network, row); });
  table.add("unit", [](Row row) { return is_setting(row.quantity) ? "" : si_unit(row.quantity); });
  table.add("class", [](Row row) { return is_setting(row.quantity) ? "" : class_name(row.meter_class); });
  for (Row row : plan.channels) factors.push_back(balanced_factor(network, row.quantity));
}

void SimulatedTables::add_snapshot(std::span<const Sample> samples) {
  for (std::size_t c = 0; c < samples.size(); ++c) {
    values.push_back(samples[c].value / factors[c]);
    sigmas.push_back(std::isnan(samples[c].value) ? kNaN : samples[c].sigma / factors[c]);
  }
}

void SimulatedTables::describe_thefts(const Network& network, std::span<const Theft> planted) {
  DeviceIndex device(network.devices.size() - planted.size());
  for (const Theft& theft : planted) {
    Texts phases;
    for (const LegIndex leg : network.devices[device].legs()) phases.push_back(phase_name(network, leg));
    thefts.push_back({std::string(network.device_names[device]), std::string(network.bus_names[theft.bus]),
                      std::string(theft.consumer.valid() ? network.device_names[theft.consumer] : ""),
                      joined(phases, " "), shown_scale(network, Quantity::active_power) * theft.power(),
                      theft.hours});
    device = device + 1;
  }
}

std::string SimulatedTables::thefts_csv() const {
  std::string csv = "element,bus,consumer,phases,kw,kvar,from_hour,until_hour\n";
  for (const PlantedTheft& theft : thefts) {
    for (const std::string& cell : {theft.element, theft.bus, theft.consumer, theft.phases}) {
      append_csv_text(csv, cell);
      csv += ',';
    }
    csv += fmt::format("{:.3f},{:.3f},{},{}\n", theft.kva.real(), theft.kva.imag(), theft.hours.from,
                       theft.hours.until);
  }
  return csv;
}

std::string SimulatedTables::gross_errors_csv() const {
  std::string csv = "time,id,sigmas\n";
  for (const PlantedError& error : gross_errors)
    csv += fmt::format("{},{},{}\n", error.time, error.id, error.sigmas);
  return csv;
}

std::string SimulatedTables::flaws_csv() const {
  std::string csv = "kind,element,true_value,recorded_value,mean_kw,first_snapshot\n";
  for (const PlantedFlaw& flaw : *flaws) {
    csv.append(flaw_name(flaw.kind));
    for (const std::string& cell : {flaw.element, flaw.true_value, flaw.recorded_value}) {
      csv += ',';
      parse_number(cell) ? void(csv += cell) : append_csv_text(csv, cell);
    }
    const std::string kw =
        std::isnan(flaw.mean_watts) ? "" : fmt::format("{:.4f}", kw_per_watt * flaw.mean_watts);
    csv += fmt::format(",{},{}\n", kw, flaw.first_snapshot);
  }
  return csv;
}

void SimulatedTables::add_to(Run& run, std::span<const Timestamp> timestamps) {
  WholeTable<PlantedTheft> stolen("thefts", thefts, channels);
  stolen.add("element", &PlantedTheft::element);
  stolen.add("bus", &PlantedTheft::bus);
  stolen.add("consumer", &PlantedTheft::consumer);
  stolen.add("phases", &PlantedTheft::phases);
  stolen.add("kw", [](const PlantedTheft& theft) { return theft.kva.real(); });
  stolen.add("kvar", [](const PlantedTheft& theft) { return theft.kva.imag(); });
  stolen.add("from_hour", [](const PlantedTheft& theft) { return theft.hours.from; });
  stolen.add("until_hour", [](const PlantedTheft& theft) { return theft.hours.until; });
  WholeTable<PlantedError> errors("gross_errors", gross_errors, channels);
  errors.add("time", &PlantedError::time);
  errors.add("id", &PlantedError::id);
  errors.add("sigmas", &PlantedError::sigmas);
  if (flaws) {
    WholeTable<PlantedFlaw> planted("flaws", *flaws, channels);
    planted.add("kind", [](const PlantedFlaw& flaw) { return flaw_name(flaw.kind); });
    planted.add("element", &PlantedFlaw::element);
    planted.add("true_value", &PlantedFlaw::true_value);
    planted.add("recorded_value", &PlantedFlaw::recorded_value);
    planted.add("mean_kw", [&](const PlantedFlaw& flaw) { return kw_per_watt * flaw.mean_watts; });
    planted.add("first_snapshot", &PlantedFlaw::first_snapshot);
  }
  // A table that varies with time takes its snapshots from the group beside it.
  WholeTable<Timestamp> times("snapshots", timestamps, channels);
  times.add("time", &Timestamp::label);
  times.add("status", [](const Timestamp&) { return "simulated"; });
  run.add_tables(std::move(channels));
  std::vector<WholeColumn> series;
  series.push_back({"readings/value", std::move(values)});
  if (!omissions.sigmas) series.push_back({"readings/sigma", std::move(sigmas)});
  run.add_tables(std::move(series), static_cast<int>(timestamps.size()));
}

}  // namespace mase::api
