#include "readings/sources/row_source.hpp"

#include <fmt/format.h>

#include "formats/formats.hpp"
#include "readings/sources/formats.hpp"
#include "text/encoding.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// The file's first bytes without the zeros and marks of a wide encoding, which is enough to tell a format.
std::string narrow_start(std::string start) {
  std::erase_if(start, [](char c) { return c == '\0' || c == '\xFE' || c == '\xFF'; });
  return std::string(trim(start.starts_with("\xEF\xBB\xBF") ? std::string_view(start).substr(3) : start));
}

bool is_nem12(const SourceFile& file, const ReadingsOptions& options) {
  const std::string start = narrow_start(file.start);
  if (!describe_binary(start).empty() || start.empty()) return false;
  Notes repeated;
  ReadingsOptions plain;
  plain.delimiter = options.delimiter;
  const SourceFile head{.name = file.name, .open = [&] { return std::make_unique<ResumedBytes>(start); }};
  return opens_nem12(*open_text_rows(head, plain, repeated));
}

}  // namespace

std::string_view strip_blanks(std::string_view cell) {
  constexpr std::string_view kNoBreakSpace = "\xC2\xA0";
  cell = trim(cell);
  while (cell.starts_with(kNoBreakSpace)) cell = trim(cell.substr(2));
  while (cell.ends_with(kNoBreakSpace)) cell = trim(cell.substr(0, cell.size() - 2));
  return cell;
}

std::string_view RowSource::number_text(std::size_t column) const {
  if (written_.size() < cells_.size()) written_.resize(cells_.size());
  WrittenNumber& written = written_[column];
  if (written.number != numbers_[column]) written = {numbers_[column], fmt::format("{}", numbers_[column])};
  return written.text;
}

void for_each_table(const SourceFile& file, const ReadingsOptions& options, Notes& notes,
                    const VisitTable& visit) {
  SourceTable table{.name = file.name,
                    .format = "text",
                    .titles = {file.name.substr(file.name.rfind('/') + 1)},
                    .can_reopen = file.can_reopen};
  if (file.load_part) return visit_sheets(file, table, notes, visit);

  // A logger's text may well be called .raw, so here the name alone proves nothing.
  const std::string start = narrow_start(file.start);
  const bool is_text = describe_binary(file.start).empty();
  if (const auto other = describe_other_format(is_text ? "" : file.name, start); !other.empty())
    throw InputError(file.name, 0, other);
  if (start.starts_with("<?xml") || (start.starts_with('<') && start.find("xmlns") != std::string::npos))
    return visit_green_button(file, table, visit);

  table.on_standard_time = is_nem12(file, options);
  if (table.on_standard_time) table.format = "NEM12";
  table.open = [&](Notes& told) {
    std::unique_ptr<RowSource> text = open_text_rows(file, options, told);
    return table.on_standard_time ? open_nem12_rows(std::move(text), file.name) : std::move(text);
  };
  visit(table);
}

}  // namespace mase::inline readings
