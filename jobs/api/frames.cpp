#include "inputs.hpp"

#include "support/bytes.hpp"
#include "support/errors.hpp"

namespace mase::api {
namespace {

using Type = v2::Column::Type;

template <class T>
std::span<const T> cells_of(const v2::Column& column) {
  return {static_cast<const T*>(column.cells.get()), column.size};
}

std::string name_of(const v2::Table& table) {
  return table.name.empty() ? "readings" : table.name;
}

}  // namespace

Frames::Frames(const std::vector<v2::Table>& tables) {
  for (const v2::Table& table : tables) {
    ReadingsFrame& frame = frames.emplace_back(ReadingsFrame{name_of(table), table.rows()});
    for (const v2::Column& column : table.columns) {
      if (column.size != table.rows() || (column.size > 0 && !column.cells))
        throw InputError(frame.name, 0, "the column '" + column.name + "' lacks cells; give all one length");
      // The readings that simulate() gives are numbered so, as every table of results is.
      if (&column == table.columns.data() && column.name == "snapshot") continue;
      FrameColumn& cells = frame.columns.emplace_back(FrameColumn{column.name});
      if (column.type == Type::real) {
        cells.numbers = cells_of<double>(column);
      } else if (column.type == Type::integer) {
        const auto whole = cells_of<std::int32_t>(column);
        cells.numbers = integers.emplace_back(whole.begin(), whole.end());
      } else if (column.type == Type::text) {
        cells.codes = cells_of<std::int32_t>(column);
        cells.texts = column.categories;
      } else {
        cells.times = cells_of<std::int64_t>(column);
        cells.utc = column.type == Type::utc_time;
      }
    }
  }
}

InputFile hash_table(const v2::Table& table) {
  std::uint64_t hash = 0;
  for (const v2::Column& column : table.columns) {
    const std::size_t width = column.type == Type::integer || column.type == Type::text ? 4 : 8;
    hash = hash_bytes(to_bytes(column.categories), hash_bytes(column.name, hash + int(column.type)));
    hash = hash_bytes({static_cast<const char*>(column.cells.get()), width * column.size}, hash);
  }
  return {name_of(table), hash_text(hash)};
}

}  // namespace mase::api
