#include "summary.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace mase::api {
namespace {

std::string grouped(std::int64_t count) {
  std::string digits = std::to_string(count);
  for (auto place = std::ssize(digits) - 3; place > (count < 0 ? 1 : 0); place -= 3)
    digits.insert(place, ",");
  return digits;
}

}  // namespace

std::string counted(std::int64_t count, std::string_view one, std::string_view many) {
  if (count == 1) return fmt::format("1 {}", one);
  return many.empty() ? fmt::format("{} {}s", grouped(count), one)
                      : fmt::format("{} {}", grouped(count), many);
}

std::string listed(const NameList& finding) {
  std::string text;
  for (const std::string& name : finding.names) text += (text.empty() ? "" : ", ") + name;
  const std::int64_t rest = finding.count - std::ssize(finding.names);
  return rest > 0 ? fmt::format("{} and {} more", text, grouped(rest)) : text;
}

std::string summary_line(std::string_view label, std::string_view text) {
  constexpr std::size_t kLabelWidth = 14;
  constexpr std::size_t kTextWidth = 96;
  std::string lines;
  do {
    std::size_t cut = text.size() <= kTextWidth ? text.size() : text.rfind(' ', kTextWidth);
    if (cut == std::string_view::npos) cut = std::min(text.find(' '), text.size());
    lines += fmt::format("{:<{}}{}\n", lines.empty() ? label : "", kLabelWidth, text.substr(0, cut));
    text.remove_prefix(std::min(cut + 1, text.size()));
  } while (!text.empty());
  return lines;
}

std::string file_line(std::string_view label, const std::filesystem::path& file, const std::string& more) {
  return file.empty() ? "" : summary_line(label, file.string() + more);
}

std::string finding_line(std::string_view label, const NameList& finding, std::string_view one,
                         std::string_view many, std::string_view remark) {
  if (finding.count == 0) return {};
  return summary_line(label, fmt::format("{}{}{}: {}", counted(finding.count, one, many),
                                         remark.empty() ? "" : " ", remark, listed(finding)));
}

std::string describe_areas(const Layout& layout) {
  const auto count = [&](Level level) {
    return std::ranges::count(layout.areas, level, &AreaSummary::level);
  };
  return fmt::format("{} ({}, {}, {})", counted(layout.areas.count(), "area"),
                     counted(count(Level::substation), "substation"), counted(count(Level::feeder), "feeder"),
                     counted(count(Level::secondary), "secondary", "secondaries"));
}

std::string describe_network(const Layout& layout) {
  std::int64_t buses = 0;
  std::int64_t nodes = 0;
  for (const AreaSummary& area : layout.areas) {
    buses += area.buses;
    nodes += area.nodes;
  }
  return fmt::format("{}{}{}, {}{}", layout.name, layout.name.empty() ? "" : ": ",
                     counted(buses, "bus", "buses"), counted(nodes, "node"),
                     layout.balanced ? ", balanced" : "");
}

std::int64_t count_readings(const Layout& layout) {
  std::int64_t readings = 0;
  for (const AreaSummary& area : layout.areas) readings += area.readings;
  return readings;
}

std::string snapshot_name(std::span<const Timestamp> timestamps, int snapshot) {
  const std::string& label = timestamps[snapshot].label;
  return label.empty() ? fmt::format("snapshot {}", snapshot)
                       : fmt::format("snapshot {} (time {})", snapshot, label);
}

}  // namespace mase::api
