#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>

#include "matpower/matrix.hpp"
#include "support/errors.hpp"

namespace mase::matpower {

// The columns in use, from 0.
enum class BusColumn : std::uint8_t { number, type, pd, qd, gs, bs, vm = 7, va, base_kv };
enum class GenColumn : std::uint8_t { bus, pg, qg, q_max, q_min, vg, status = 7 };
enum class BranchColumn : std::uint8_t { from, to, r, x, b, rate, tap = 8, shift, status };
enum class DcLineColumn : std::uint8_t {
  from,
  to,
  status,
  pf,
  qf = 5,
  qt,
  vf,
  vt,
  q_min_from = 11,
  q_max_from,
  q_min_to,
  q_max_to,
  loss_fixed,
  loss_share
};

/// A new value for one number of the branch table.
struct BranchChange {
  int row = 0;  ///< From 0.
  BranchColumn column = BranchColumn::r;
  double value = 0;  ///< As the table has it once the file's code has run: per unit for r, x and b.
};

/// The tables of a MATPOWER case after its code has run, or of one in a .mat file, checked for size. Rows
/// count from 0.
class CaseFile {
 public:
  CaseFile(const std::filesystem::path& path, Notes& notes);
  // The cells point into the text.
  CaseFile(const CaseFile&) = delete;
  CaseFile& operator=(const CaseFile&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] double base_mva() const { return base_mva_; }
  [[nodiscard]] int bus_count() const { return buses_.rows; }
  [[nodiscard]] int gen_count() const { return gens_.rows; }
  [[nodiscard]] int branch_count() const { return branches_.rows; }
  [[nodiscard]] int dc_line_count() const { return dc_lines_.rows; }

  [[nodiscard]] const Cell& at(int row, BusColumn column) const {
    return buses_.at(row, static_cast<int>(column));
  }
  [[nodiscard]] const Cell& at(int row, GenColumn column) const {
    return gens_.at(row, static_cast<int>(column));
  }
  [[nodiscard]] const Cell& at(int row, BranchColumn column) const {
    return branches_.at(row, static_cast<int>(column));
  }
  [[nodiscard]] const Cell& at(int row, DcLineColumn column) const {
    return dc_lines_.at(row, static_cast<int>(column));
  }

  /// A generator's Pmax; 0 if the table ends before it.
  [[nodiscard]] double most_megawatts(int row) const {
    constexpr int kColumn = 8;
    return gens_.columns > kColumn ? gens_.at(row, kColumn).value : 0;
  }

  /// A value or a sigma of the branch table in the units that the file's own numbers have: ohms, say, where
  /// its code converts them.
  [[nodiscard]] double in_file_units(int row, BranchColumn column, double value) const;

  /// The file again, as UTF-8, with these numbers replaced and all else as it was. A .mat file becomes a .m
  /// file of its tables.
  [[nodiscard]] std::string text_with(std::span<const BranchChange> changes) const;

 private:
  /// Whether the cell is a multiple of a literal that gives no other cell its value.
  [[nodiscard]] bool owns_literal(const Cell& cell) const;

  std::filesystem::path path_;
  std::string text_;
  double base_mva_ = 0;
  Matrix buses_;
  Matrix gens_;
  Matrix branches_;
  Matrix dc_lines_;
};

}  // namespace mase::matpower
