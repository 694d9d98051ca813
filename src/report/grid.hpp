#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "results/results_source.hpp"
#include "support/numbers.hpp"

namespace mase::inline report {

/// The network, as far as a results file tells it. All numbers of buses and areas are in range, or -1.
struct Grid {
  struct Area {
    std::string name;
    std::string level;
    int upstream = -1;
  };
  struct Bus {
    std::string name;
    int area = 0;
    double x = 0;
    double y = 0;
    double base_volts = 0;
    std::array<int, 3> phases{-1, -1, -1};  ///< Rows of /nodes.
  };
  struct Branch {
    int from = -1;
    int to = -1;
    bool is_source = false;
  };

  std::vector<Area> areas;
  std::vector<Bus> buses;
  std::vector<Branch> branches;  ///< Empty in a file without flows.
  std::size_t nodes = 0;
  std::size_t readings = 0;
  std::vector<char> is_demand;  ///< By row of /loads: a load, not a generator.
};

Grid read_grid(const ResultsSource& file);

/// 0 if the file has no such dataset.
std::size_t count_rows(const ResultsSource& file, const std::string& path);

/// Exactly `rows` texts, which are empty if the file has no such dataset.
std::vector<std::string> read_texts(const ResultsSource& file, const std::string& path, std::size_t rows);

/// Exactly `rows` numbers, which are NaN if the file has no such dataset.
std::vector<double> read_numbers(const ResultsSource& file, const std::string& path, std::size_t rows,
                                 int snapshot = 0);

/// In rising order of concern.
enum class Supply : std::uint8_t { estimated, de_energised, not_converged, unobservable };

struct BusState {
  std::array<double, 3> pu{kNaN, kNaN, kNaN};  ///< To earth, of the phases that have a converged estimate.
  std::array<double, 3> sigma_pu{kNaN, kNaN, kNaN};
  double unbalance_percent = kNaN;
  Supply supply = Supply::estimated;  ///< Of its worst phase.
};

/// What the report reads of one finished snapshot.
struct Snapshot {
  std::vector<BusState> buses;
  std::vector<double> loading_percent;  ///< By branch.
};

Snapshot read_snapshot(const ResultsSource& file, const Grid& grid, int snapshot);

/// A mark for each branch with an end that carries no current, as an open one does.
std::vector<char> read_idle_branches(const ResultsSource& file, const Grid& grid, int snapshot);

/// The phase that is furthest from `middle_pu`, or -1 if none has a voltage.
int furthest_phase(const BusState& bus, double middle_pu);

}  // namespace mase::inline report
