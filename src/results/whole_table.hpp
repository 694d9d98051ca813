#pragma once

#include <functional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "results/column.hpp"

namespace mase::inline results {

/// Turns the rows of a small table into the columns of a group, which it appends to a list.
template <class Row>
class WholeTable {
 public:
  WholeTable(std::string group, std::span<const Row> rows, std::vector<WholeColumn>& columns)
      : group_(std::move(group)), rows_(rows), columns_(&columns) {}

  /// `cell` is a member of a row, or a function of one, that gives a double, an int or a text.
  template <class Cell>
  void add(const std::string& name, Cell cell, std::string units = {}) {
    using Given = std::decay_t<std::invoke_result_t<Cell, const Row&>>;
    std::vector<std::conditional_t<std::is_arithmetic_v<Given>, Given, std::string>> cells;
    cells.reserve(rows_.size());
    for (const Row& row : rows_) cells.emplace_back(std::invoke(cell, row));
    columns_->push_back({group_ + "/" + name, std::move(cells), std::move(units)});
  }

 private:
  std::string group_;
  std::span<const Row> rows_;
  std::vector<WholeColumn>* columns_;
};

}  // namespace mase::inline results
