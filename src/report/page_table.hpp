#pragma once

#include <string>
#include <vector>

#include "results/results_source.hpp"

namespace mase::inline report {

/// A cell of a dataset. The snapshot counts only where it has two dimensions.
struct Pick {
  std::size_t row = 0;
  int snapshot = 0;
};

/// As JSON. Row numbers of another dataset become the names that they stand for.
std::vector<std::string> read_cells(const ResultsSource& file, const std::string& path,
                                    const std::vector<Pick>& picks);

/// The rows of a table that the page shows, the most important first.
class PageTable {
 public:
  static constexpr std::size_t kMostRows = 5000;

  /// `rows` counts those that are not shown too.
  PageTable(std::string id, std::size_t rows) : id_(std::move(id)), rows_(rows) {}

  /// The cells are JSON.
  void add(std::string name, std::string units, std::vector<std::string> cells) {
    columns_.push_back({std::move(name), std::move(units), std::move(cells)});
  }

  /// Adds a group's datasets and attributes. Unless `with_series`, it only names those of two dimensions.
  void add_group(const ResultsSource& file, const std::string& group, const std::vector<Pick>& picks,
                 bool with_series);

  /// With as many rows as fit.
  [[nodiscard]] std::string describe(std::size_t most_bytes) const;

 private:
  struct Column {
    std::string name;
    std::string units;
    std::vector<std::string> cells;
  };

  std::string id_;
  std::size_t rows_;
  std::vector<Column> columns_;
  std::vector<std::string> omitted_;
  std::string attributes_ = "{}";
};

/// A JSON object.
std::string describe_attributes(const ResultsSource& file, const std::string& group);

}  // namespace mase::inline report
