#include "planted_lists.hpp"

#include <fmt/core.h>

#include "results/labels.hpp"
#include "support/csv_text.hpp"

namespace mase {

void list_thefts(std::ostream& out, const Network& network, std::span<const Theft> thefts) {
  std::string csv = "element,bus,consumer,phases,kw,kvar,from_hour,until_hour\n";
  const double scale = shown_scale(network, Quantity::active_power);
  DeviceIndex device(network.devices.size() - thefts.size());
  for (const Theft& theft : thefts) {
    std::string phases;
    for (const LegIndex leg : network.devices[device].legs())
      phases += (phases.empty() ? "" : " ") + phase_name(network, leg);
    const std::string_view consumer = theft.consumer.valid() ? network.device_names[theft.consumer] : "";
    for (const std::string_view cell :
         {network.device_names[device], network.bus_names[theft.bus], consumer, std::string_view(phases)}) {
      append_csv_text(csv, cell);
      csv += ',';
    }
    csv += fmt::format("{:.3f},{:.3f},{},{}\n", scale * theft.power().real(), scale * theft.power().imag(),
                       theft.hours.from, theft.hours.until);
    device = device + 1;
  }
  out << csv;
}

void list_gross_errors(std::ostream& out, std::string_view time, const MeterPlan& plan,
                       std::span<const GrossError> errors) {
  for (const GrossError& error : errors)
    out << fmt::format("{},{},{}\n", time, plan.ids[error.channel], error.sigmas);
}

}  // namespace mase
