#include "report/grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "support/errors.hpp"

namespace mase::inline report {
namespace {

template <class T>
std::vector<T> of_length(std::vector<T> cells, std::size_t rows, const ResultsSource& file,
                         const std::string& path) {
  if (cells.size() != rows)
    throw InputError(file.name(), 0,
                     fmt::format("it is damaged: /{} has {} rows, not {}", path, cells.size(), rows));
  return cells;
}

int row_or_none(double number, std::size_t rows) {
  return number >= 0 && number < static_cast<double>(rows) ? static_cast<int>(number) : -1;
}

void read_areas(const ResultsSource& file, Grid& grid) {
  const auto names = file.texts("areas/name");
  const auto levels = read_texts(file, "areas/level", names.size());
  const auto upstream = read_numbers(file, "areas/upstream", names.size());
  for (std::size_t a = 0; a < names.size(); ++a)
    grid.areas.push_back({names[a], levels[a], row_or_none(upstream[a], names.size())});
}

/// A bus's nodes are consecutive rows, named "bus.number".
void read_buses(const ResultsSource& file, Grid& grid) {
  const auto names = file.texts("nodes/name");
  grid.nodes = names.size();
  const auto areas = read_numbers(file, "nodes/area", grid.nodes);
  const auto bases = read_numbers(file, "nodes/base", grid.nodes);
  const auto x = read_numbers(file, "nodes/x", grid.nodes);
  const auto y = read_numbers(file, "nodes/y", grid.nodes);
  for (int n = 0; n < std::ssize(names); ++n) {
    const std::string_view name = names[n];
    const std::size_t dot = name.rfind('.');
    if (grid.buses.empty() || grid.buses.back().name != name.substr(0, dot)) {
      const int area = row_or_none(areas[n], grid.areas.size());
      if (area < 0) throw InputError(file.name(), 0, fmt::format("it is damaged: node {} has no area", name));
      grid.buses.push_back({std::string(name.substr(0, dot)), area, x[n], y[n], bases[n]});
    }
    const std::string_view number = name.substr(dot + 1);
    if (number == "1" || number == "2" || number == "3") grid.buses.back().phases[number[0] - '1'] = n;
  }
}

void read_branches(const ResultsSource& file, Grid& grid) {
  std::unordered_map<std::string_view, int> numbers;
  for (int b = 0; b < std::ssize(grid.buses); ++b) numbers.emplace(grid.buses[b].name, b);
  const auto number_of = [&](const std::string& name) {
    const auto found = numbers.find(name);
    return found == numbers.end() ? -1 : found->second;
  };
  const std::size_t rows = count_rows(file, "branches/name");
  const auto from = read_texts(file, "branches/from_bus", rows);
  const auto to = read_texts(file, "branches/to_bus", rows);
  const auto kinds = read_texts(file, "branches/kind", rows);
  for (std::size_t k = 0; k < rows; ++k)
    grid.branches.push_back({number_of(from[k]), number_of(to[k]), kinds[k] == "source"});
}

/// By node. The codes of /nodes/state are looked up by their words.
std::vector<Supply> read_supplies(const ResultsSource& file, std::size_t nodes, int snapshot) {
  std::vector<Supply> supplies(nodes, Supply::estimated);
  if (!file.has("nodes/state")) return supplies;
  std::vector<Supply> meanings;
  for (const std::string& word : file.column("nodes/state").spec.words) {
    meanings.push_back(word == "estimated"      ? Supply::estimated
                       : word == "de_energised" ? Supply::de_energised
                       : word == "unobservable" ? Supply::unobservable
                                                : Supply::not_converged);
  }
  const auto codes = read_numbers(file, "nodes/state", nodes, snapshot);
  for (std::size_t n = 0; n < nodes; ++n) {
    const bool known = codes[n] >= 0 && codes[n] < static_cast<double>(meanings.size());
    supplies[n] = known ? meanings[static_cast<std::size_t>(codes[n])] : Supply::not_converged;
  }
  return supplies;
}

/// |V₂| / |V₁|, where V₁ is the larger sequence, so that a bus wired a, c, b is not taken for a fault.
double unbalance_percent(const std::array<double, 3>& pu, const std::array<double, 3>& degrees) {
  Complex forward;
  Complex backward;
  for (int k = 0; k < 3; ++k) {
    if (!(pu[k] >= 0)) return kNaN;
    forward += std::polar(pu[k], (degrees[k] + 120 * k) * kRadiansPerDegree);
    backward += std::polar(pu[k], (degrees[k] - 120 * k) * kRadiansPerDegree);
  }
  const double ratio = magnitude(backward) / magnitude(forward);
  return 100 * std::min(ratio, 1 / ratio);
}

}  // namespace

Grid read_grid(const ResultsSource& file) {
  Grid grid;
  read_areas(file, grid);
  read_buses(file, grid);
  read_branches(file, grid);
  grid.readings = count_rows(file, "measurements/id");
  for (const std::string& kind : read_texts(file, "loads/kind", count_rows(file, "loads/kind")))
    grid.is_demand.push_back(kind == "load" ? 1 : 0);
  return grid;
}

std::vector<std::string> read_texts(const ResultsSource& file, const std::string& path, std::size_t rows) {
  return file.has(path) ? of_length(file.texts(path), rows, file, path) : std::vector<std::string>(rows);
}

std::size_t count_rows(const ResultsSource& file, const std::string& path) {
  return file.has(path) ? file.column(path).rows : 0;
}

std::vector<double> read_numbers(const ResultsSource& file, const std::string& path, std::size_t rows,
                                 int snapshot) {
  return file.has(path) ? of_length(file.numbers(path, {snapshot}), rows, file, path)
                        : std::vector<double>(rows, kNaN);
}

Snapshot read_snapshot(const ResultsSource& file, const Grid& grid, int snapshot) {
  const auto volts = read_numbers(file, "nodes/v", grid.nodes, snapshot);
  const auto sigmas = read_numbers(file, "nodes/v_sigma", grid.nodes, snapshot);
  const auto angles = read_numbers(file, "nodes/angle", grid.nodes, snapshot);
  const auto supplies = read_supplies(file, grid.nodes, snapshot);
  Snapshot read{.loading_percent = read_numbers(file, "branches/loading", grid.branches.size(), snapshot)};
  read.buses.reserve(grid.buses.size());
  for (const Grid::Bus& bus : grid.buses) {
    BusState& state = read.buses.emplace_back();
    std::array<double, 3> degrees{};
    for (int k = 0; k < 3; ++k) {
      const int node = bus.phases[k];
      if (node < 0) continue;
      state.supply = std::max(state.supply, supplies[node]);
      if (supplies[node] != Supply::estimated || !(bus.base_volts > 0)) continue;
      state.pu[k] = volts[node] / bus.base_volts;
      state.sigma_pu[k] = sigmas[node] / bus.base_volts;
      degrees[k] = angles[node];
    }
    state.unbalance_percent = unbalance_percent(state.pu, degrees);
  }
  for (std::size_t k = 0; k < grid.branches.size(); ++k) {
    const int from = grid.branches[k].from;
    if (from >= 0 && read.buses[from].supply == Supply::not_converged) read.loading_percent[k] = kNaN;
  }
  return read;
}

std::vector<char> read_idle_branches(const ResultsSource& file, const Grid& grid, int snapshot) {
  const auto from = read_numbers(file, "branches/i_from", grid.branches.size(), snapshot);
  const auto to = read_numbers(file, "branches/i_to", grid.branches.size(), snapshot);
  std::vector<char> idle;
  for (std::size_t k = 0; k < from.size(); ++k) idle.push_back(from[k] == 0 || to[k] == 0 ? 1 : 0);
  return idle;
}

int furthest_phase(const BusState& bus, double middle_pu) {
  int furthest = -1;
  double distance = -1;
  for (int k = 0; k < 3; ++k) {
    if (!(std::abs(bus.pu[k] - middle_pu) > distance)) continue;
    distance = std::abs(bus.pu[k] - middle_pu);
    furthest = k;
  }
  return furthest;
}

}  // namespace mase::inline report
