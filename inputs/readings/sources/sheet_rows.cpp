// The sheets of an .xlsx workbook (ECMA-376, SpreadsheetML).

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <map>

#include "readings/files/xml.hpp"
#include "readings/sources/formats.hpp"
#include "readings/times.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// A date is stored as a count of days, and only its cell's style tells it from any other number.
enum class CellStyle : std::uint8_t { number, date, clock, date_with_milliseconds };

CellStyle style_of_code(std::string_view code) {
  CellStyle style = CellStyle::number;
  for (std::size_t at = 0; at < code.size(); ++at) {
    const char c = lower_letter(code[at]);
    if (c == '\\' || c == '_' || c == '*') {
      ++at;
    } else if (c == '"' || (c == '[' && !same_word(code.substr(at + 1, 1), "h"))) {
      at = std::min(code.find(c == '"' ? '"' : ']', at + 1), code.size());
    } else if (c == 'y' || c == 'd') {
      return code.find("s.0") == std::string_view::npos ? CellStyle::date : CellStyle::date_with_milliseconds;
    } else if (c == 'h' || c == 's') {
      style = CellStyle::clock;
    }
  }
  return style;
}

CellStyle built_in_style(double id) {
  const auto within = [&](int first, int last) { return id >= first && id <= last; };
  if (within(18, 21) || within(45, 47)) return CellStyle::clock;
  return within(14, 22) || within(27, 36) || within(50, 58) ? CellStyle::date : CellStyle::number;
}

/// Plain, or in runs of several fonts.
std::string rich_text(pugi::xml_node item) {
  std::string text = child_named(item, "t").text().get();
  for_each_named(item, "r", [&](pugi::xml_node run) { text += child_named(run, "t").text().get(); });
  return text;
}

/// What the sheets share.
struct Workbook {
  std::vector<std::string> strings;
  std::vector<CellStyle> styles;
  double first_day = 0;  ///< 1462 where the days count from 1904.

  void take_styles(pugi::xml_node sheet) {
    std::map<std::string_view, CellStyle> own;
    for_each_named(child_named(sheet, "numFmts"), "numFmt", [&](pugi::xml_node format) {
      own[attribute_named(format, "numFmtId")] = style_of_code(attribute_named(format, "formatCode"));
    });
    for_each_named(child_named(sheet, "cellXfs"), "xf", [&](pugi::xml_node style) {
      const std::string_view id = attribute_named(style, "numFmtId");
      styles.push_back(own.contains(id) ? own[id] : built_in_style(parse_number(id).value_or(0)));
    });
  }
};

class SheetRows final : public RowSource {
 public:
  SheetRows(const Workbook& book, const XmlFile& sheet, std::string name)
      : book_(book),
        name_(std::move(name)),
        next_(child_named(child_named(sheet.root(), "sheetData"), "row")) {}

  bool next() override {
    constexpr double kLastRow = 1 << 24;
    if (!next_) return false;
    const double stated = parse_number(attribute_named(next_, "r")).value_or(0);
    line_ = std::max(line_ + 1, static_cast<long>(std::clamp(stated, 0.0, kLastRow)));
    cells_.clear();
    numbers_.clear();
    texts_.clear();
    column_ = 0;
    for_each_named(next_, "c", [&](pugi::xml_node cell) { take_cell(cell); });
    next_ = find_named(next_.next_sibling(), "row");
    return true;
  }

 private:
  [[noreturn]] void refuse(pugi::xml_node cell, std::string_view cause) const {
    throw InputError(name_, line_, fmt::format("the cell {} {}", excerpt(attribute_named(cell, "r")), cause));
  }

  /// Blank cells are left out of a sheet, so each names its column: A to Z, then AA and so on.
  void move_to(pugi::xml_node cell) {
    constexpr std::size_t kLastColumn = 16384;
    std::size_t stated = 0;
    for (const char c : attribute_named(cell, "r")) {
      if (c < 'A' || c > 'Z' || stated > kLastColumn) break;
      stated = 26 * stated + (c - 'A' + 1);
    }
    if (stated > 0 && stated <= column_) refuse(cell, "is out of order; save the workbook again");
    column_ = std::max(stated, column_ + 1);
    if (column_ > kLastColumn) refuse(cell, "is beyond the last column of a sheet");
  }

  void put(std::string_view text, double number = kNaN) {
    cells_.resize(column_);
    numbers_.resize(column_, kNaN);
    cells_.back() = strip_cell(text);
    numbers_.back() = number;
  }

  void take_cell(pugi::xml_node cell) {
    move_to(cell);
    const std::string_view type = attribute_named(cell, "t");
    if (type == "inlineStr") return put(texts_.emplace_back(rich_text(child_named(cell, "is"))));
    const std::string_view value = child_text(cell, "v");
    if (value.empty()) {
      if (child_named(cell, "f") && type != "str")
        refuse(cell, "has a formula without its result; open the workbook in a spreadsheet, and save it");
      return;
    }
    if (type == "b") return put(value == "0" ? "false" : "true");
    if (!type.empty() && type != "n" && type != "s") return put(value);

    const std::optional<double> number = parse_number(value);
    const bool is_string = type == "s";
    if (!number || (is_string && !(*number >= 0 && *number < static_cast<double>(book_.strings.size()))))
      refuse(cell, "is damaged; save the workbook again");
    if (is_string) return put(book_.strings[static_cast<std::size_t>(*number)]);
    const double index = parse_number(attribute_named(cell, "s")).value_or(0);
    const bool styled = index >= 0 && index < static_cast<double>(book_.styles.size());
    const CellStyle style = styled ? book_.styles[static_cast<std::size_t>(index)] : CellStyle::number;
    if (style == CellStyle::number) return put("", *number);

    // Midnight at the end of a day is 1, which a style of hours alone shows as 0:00 or 24:00.
    const bool is_clock = *number < 1 || (style == CellStyle::clock && *number < 2);
    std::optional<Stamp> stamp = is_clock ? stamp_of_number(24 * *number, TimeUnit::hours)
                                          : stamp_of_number(*number + book_.first_day, TimeUnit::serial);
    if (stamp && style == CellStyle::date_with_milliseconds)
      stamp->local += 1000 * std::llround(1000 * std::remainder(86400 * *number, 1));
    if (stamp) return put(texts_.emplace_back(label_of(*stamp)));
    refuse(cell, "has the style of a date, but is none; give it the style of a number");
  }

  const Workbook& book_;
  std::string name_;
  pugi::xml_node next_;
  std::size_t column_ = 0;         ///< Of the last cell, from 1.
  std::deque<std::string> texts_;  ///< Of the row's cells.
};

}  // namespace

void visit_sheets(const SourceFile& file, SourceTable table, Notes& notes, const VisitTable& visit) {
  const auto load = [&](const std::string& part) {
    std::optional<std::string> text = file.load_part(part);
    if (!text)
      throw InputError(file.name, 0, fmt::format("the workbook lacks {}; save it again", quote(part)));
    return XmlFile(file.name + '/' + excerpt(part), std::move(*text));
  };
  const XmlFile index = load("xl/workbook.xml");
  const XmlFile relations = load("xl/_rels/workbook.xml.rels");
  Workbook book;
  const std::string_view from_1904 = attribute_named(child_named(index.root(), "workbookPr"), "date1904");
  if (from_1904 == "1" || from_1904 == "true") book.first_day = 1462;

  std::map<std::string_view, std::string> parts;
  for_each_named(relations.root(), "Relationship", [&](pugi::xml_node relation) {
    const std::string target(attribute_named(relation, "Target"));
    const std::string part = target.starts_with('/') ? target.substr(1) : "xl/" + target;
    const std::string_view type = attribute_named(relation, "Type");
    if (type.ends_with("/worksheet")) parts[attribute_named(relation, "Id")] = part;
    if (type.ends_with("/styles")) book.take_styles(load(part).root());
    if (type.ends_with("/sharedStrings"))
      for_each_named(load(part).root(), "si",
                     [&](pugi::xml_node item) { book.strings.push_back(rich_text(item)); });
  });

  std::vector<std::pair<std::string, std::string>> sheets;
  for_each_named(child_named(index.root(), "sheets"), "sheet", [&](pugi::xml_node sheet) {
    const auto part = parts.find(attribute_named(sheet, "id"));
    if (part == parts.end()) return;
    const std::string title = excerpt(attribute_named(sheet, "name"));
    if (const auto state = attribute_named(sheet, "state"); state.empty() || state == "visible") {
      sheets.emplace_back(title, part->second);
    } else {
      notes.push_back(fmt::format("{}: the hidden sheet {} is passed over", file.name, quote(title)));
    }
    parts.erase(part);
  });
  if (sheets.empty()) throw InputError(file.name, 0, "the workbook has no sheet of cells");

  table.format = "workbook";
  table.may_be_no_table = sheets.size() > 1;
  table.titles.emplace_back();
  for (const auto& [title, part] : sheets) {
    const XmlFile sheet = load(part);
    table.name = fmt::format("{}[{}]", file.name, title);
    table.titles.back() = title;
    table.open = [&](Notes&) { return std::make_unique<SheetRows>(book, sheet, table.name); };
    visit(table);
  }
}

}  // namespace mase::inline readings
