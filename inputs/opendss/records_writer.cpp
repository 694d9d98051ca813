#include "opendss/records_writer.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <vector>

#include "opendss/scanner.hpp"
#include "support/errors.hpp"

namespace mase::opendss {
namespace {

std::string connection_setting(const RecordEdit& edit) {
  std::string bus = edit.bus;
  for (const int node : edit.nodes) bus += fmt::format(".{}", node);
  if (edit.element.starts_with("transformer.") || edit.element.starts_with("autotrans."))
    return fmt::format("wdg={} bus={}", edit.terminal + 1, script_word(bus));
  return fmt::format("bus{}={}", edit.terminal + 1, script_word(bus));
}

// Once OpenDSS has made a line's impedance from its geometry, it heeds a new length only if the geometry is
// given again, and that resets the rating.
std::string length_setting(const RecordEdit& edit, const Nameplates& plates) {
  const auto own = plates.geometries.find(edit.element);
  return fmt::format("length={:.7g}", edit.value) +
         (own == plates.geometries.end() ? ""
                                         : fmt::format(" geometry={} normamps={:.7g}",
                                                       script_word(own->second.first), own->second.second));
}

std::string nameplate_setting(const RecordEdit& edit, const Nameplate& plate) {
  const double share = edit.value / (1000 * plate.windings[0].kva);
  if (edit.property == RecordEdit::Property::core_loss)
    return fmt::format("%noloadloss={:.7g}", 100 * (plate.no_load_loss + share));
  if (edit.property == RecordEdit::Property::magnetising)
    return fmt::format("%imag={:.7g}", 100 * (plate.magnetising + share));
  std::vector<double> resistances, reactances = plate.reactances;
  resistances.reserve(plate.windings.size());
  for (const Winding& winding : plate.windings) resistances.push_back(100 * edit.value * winding.resistance);
  for (double& reactance : reactances) reactance *= 100 * edit.value;
  return fmt::format("%rs=[{:.7g}] xscarray=[{:.7g}]", fmt::join(resistances, " "),
                     fmt::join(reactances, " "));
}

}  // namespace

std::string script_word(const std::string& name) {
  if (name.find_first_of(" \t,=!/\"'([{") == std::string::npos) return name;
  for (const char opener : std::string_view("\"['({")) {
    const char closer = closing_quote(opener);
    if (name.find(closer) == std::string::npos) return opener + name + closer;
  }
  // A mark inside a bare word opens nothing, and a script has no other way to hold all five.
  if (closing_quote(name.front()) == 0 && Scanner(name).next()->text == name) return name;
  throw InputError(
      fmt::format("no OpenDSS script can name {}, which holds every closing mark; rename it", name));
}

std::string record_command(const RecordEdit& edit, const Nameplates& plates) {
  using Property = RecordEdit::Property;
  const std::string element = script_word(edit.element);
  const auto set = [&](const std::string& setting) { return fmt::format("Edit {} {}\n", element, setting); };
  switch (edit.property) {
    case Property::connection:
      return set(connection_setting(edit));
    case Property::length:
      return set(length_setting(edit, plates));
    case Property::tap:
      return set(fmt::format("wdg={} tap={:.7g}", edit.terminal + 1, edit.value));
    case Property::open:
      return fmt::format("Open {} {}\n", element, edit.terminal + 1);
    case Property::close:
      return fmt::format("Close {} {}\n", element, edit.terminal + 1);
    case Property::in_service:
      return set(edit.value == 0 ? "enabled=no" : "enabled=yes");
    case Property::steps: {
      const std::vector<int> states(static_cast<std::size_t>(edit.value), 1);
      if (states.empty()) return set("states=[0]");
      return set(fmt::format("enabled=yes states=[{}]", fmt::join(states, " "))) + "Close " + element +
             " 1\n";
    }
    default: {
      const auto plate = plates.transformers.find(edit.element);
      return plate == plates.transformers.end() ? "" : set(nameplate_setting(edit, plate->second));
    }
  }
}

std::string records_script(const std::filesystem::path& master, std::span<const RecordEdit> records,
                           const Nameplates& plates) {
  std::string script = "! The network as its records have it, from mase simulate.\nRedirect " +
                       script_word(std::filesystem::absolute(master).string()) + '\n';
  for (const RecordEdit& record : records) script += record_command(record, plates);
  return script;
}

}  // namespace mase::opendss
