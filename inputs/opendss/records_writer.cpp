#include "opendss/records_writer.hpp"

#include <fmt/core.h>

namespace mase::opendss {
namespace {

/// Between marks that it does not hold itself, if a script would split it.
std::string enclosed_name(const std::string& name) {
  if (name.find_first_of(" \t,=!/\"'([{") == std::string::npos) return name;
  return name.find('"') == std::string::npos ? '"' + name + '"' : '[' + name + ']';
}

std::string record_command(const WrongRecord& record) {
  using Property = WrongRecord::Property;
  const std::string element = enclosed_name(record.element);
  const int terminal = record.terminal + 1;
  if (record.property == Property::open) return fmt::format("Open {} {}", element, terminal);
  if (record.property == Property::length) return fmt::format("Edit {} length={:.7g}", element, record.value);
  if (record.property == Property::tap)
    return fmt::format("Edit {} wdg={} tap={:.7g}", element, terminal, record.value);
  std::string bus = record.bus;
  for (const int node : record.nodes) bus += fmt::format(".{}", node);
  return fmt::format("Edit {} bus{}={}", element, terminal, enclosed_name(bus));
}

}  // namespace

std::string records_script(const std::filesystem::path& master, std::span<const WrongRecord> records) {
  std::string script = "! The network as its records have it, from mase simulate.\nRedirect " +
                       enclosed_name(std::filesystem::absolute(master).string()) + '\n';
  for (const WrongRecord& record : records) script += record_command(record) + '\n';
  return script;
}

}  // namespace mase::opendss
