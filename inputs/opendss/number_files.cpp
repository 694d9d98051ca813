#include "opendss/number_files.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <fstream>
#include <utility>

#include "opendss/limits.hpp"
#include "opendss/value.hpp"

namespace mase::opendss {
namespace {

void append(std::vector<double>& numbers, double number) {
  if (std::ssize(numbers) >= kMostPoints)
    throw Mistake("the file exceeds the limit of {} numbers", kMostPoints);
  numbers.push_back(number);
}

}  // namespace

std::vector<double> read_columns(Workspace& workspace, std::string_view name, int first, int count,
                                 int most_rows, bool header) {
  std::vector<double> numbers;
  workspace.for_each_line(workspace.admit(workspace.locate(name)), [&](std::string_view line) {
    Scanner fields(line);
    if (std::exchange(header, false) || fields.done()) return true;
    for (int column = 0; column < first + count; ++column) {
      const auto field = fields.next();
      if (!field) throw Mistake("the row has {} columns, and {} are needed", column, first + count);
      if (column >= first) append(numbers, Value(*field, workspace).number());
    }
    return most_rows == 0 || std::ssize(numbers) / count < most_rows;
  });
  return numbers;
}

template <class Number>
std::vector<double> read_binary(Workspace& workspace, std::string_view name) {
  const std::filesystem::path path = workspace.locate(name);
  workspace.admit(path);
  std::ifstream file(path, std::ios::binary);
  if (!file) throw Mistake("cannot open '{}'", path.string());
  std::vector<double> numbers;
  for (std::array<char, sizeof(Number)> bytes{}; file.read(bytes.data(), bytes.size());) {
    append(numbers, std::bit_cast<Number>(bytes));
    if (!std::isfinite(numbers.back())) {
      throw Mistake("number {} of '{}' is not finite", numbers.size(), path.string());
    }
  }
  return numbers;
}

template std::vector<double> read_binary<float>(Workspace&, std::string_view);
template std::vector<double> read_binary<double>(Workspace&, std::string_view);

}  // namespace mase::opendss
