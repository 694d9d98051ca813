#include "areas/area_file.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "text/csv_cells.hpp"
#include "text/line_reader.hpp"
#include "text/strings.hpp"

namespace mase::inline inputs {
namespace {

class AreaRows {
 public:
  explicit AreaRows(const Network& network) : buses_(network.bus_names), places_(network.buses.size(), -1) {}

  void add(std::vector<std::string> cells, long line) {
    for (std::string& cell : cells) cell = lower_case(cell);
    if (cells.empty() || (cells[0].starts_with('#') && !find_bus(cells[0]).valid())) return;
    if (rows_.empty() && take_header(cells)) return;
    if (cells.size() <= std::max(bus_column_, area_column_) || cells.size() > width_ ||
        cells[area_column_].empty())
      throw RowError("a row needs a bus and the name of its area, as in 650,north");
    if (cells[area_column_].size() > kMaxNameBytes) throw RowError(name_is_too_long(cells[area_column_]));
    const std::string& name = cells[bus_column_];
    const BusIndex bus = find_bus(name);
    if (!bus.valid())
      throw RowError(fmt::format("unknown bus {}; mase areas --csv lists the buses", quote(name)));
    if (const int place = places_[bus]; place >= 0) {
      if (rows_[place].second == cells[area_column_]) return;
      throw RowError(fmt::format("bus {} is in area {} on line {}; give each bus one area", quote(name),
                                 quote(rows_[place].second), lines_[place]));
    }
    places_[bus] = static_cast<int>(rows_.size());
    rows_.emplace_back(bus, cells[area_column_]);
    lines_.push_back(line);
  }

  std::vector<std::pair<BusIndex, std::string>> take() { return std::move(rows_); }

 private:
  BusIndex find_bus(std::string_view name) {
    const BusIndex bus = buses_.find(name);
    return bus.valid() || !name.starts_with("bus.") ? bus : buses_.find(name.substr(4));
  }

  bool take_header(const std::vector<std::string>& cells) {
    const auto bus = std::ranges::find(cells, "bus");
    const auto area = std::ranges::find(cells, "area");
    if (bus == cells.end() || area == cells.end()) return false;
    bus_column_ = bus - cells.begin();
    area_column_ = area - cells.begin();
    width_ = cells.size();
    return true;
  }

  NameFinder<BusIndex> buses_;
  Table<BusIndex, int> places_;
  std::vector<std::pair<BusIndex, std::string>> rows_;
  std::vector<long> lines_;
  std::size_t bus_column_ = 0;
  std::size_t area_column_ = 1;
  std::size_t width_ = 2;
};

}  // namespace

std::vector<std::pair<BusIndex, std::string>> read_area_file(const std::filesystem::path& path,
                                                             const Network& network, Notes& notes,
                                                             std::string_view encoding) {
  LineReader lines(path, notes, encoding);
  AreaRows rows(network);
  try {
    while (const auto line = lines.next()) rows.add(split_cells(*line), lines.line_number());
  } catch (const RowError& error) {
    throw InputError(path.string(), lines.line_number(), error.what());
  }
  auto named = rows.take();
  if (named.empty()) throw InputError(path.string(), 0, "it names no bus; write rows of bus,area");
  return named;
}

}  // namespace mase::inline inputs
