#include "readings/layout/layout.hpp"

#include <fmt/format.h>
#include <fnmatch.h>
#include <toml++/toml.h>

#include <algorithm>

#include "readings/layout/columns.hpp"
#include "readings/time_zone.hpp"
#include "text/line_reader.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

class LayoutParser {
 public:
  LayoutParser(std::string name, bool is_built_in) : name_(std::move(name)), is_built_in_(is_built_in) {}

  void parse(std::string_view text, std::vector<ExportLayout>& layouts) const {
    toml::table root;
    try {
      root = toml::parse(text);
    } catch (const toml::parse_error& error) {
      throw InputError(
          name_, error.source().begin.line,
          fmt::format("this is not TOML, as in \"Heading\" = \"import kWh\": {}", error.description()));
    }
    const toml::array* several = root["layout"].as_array();
    if (several == nullptr) return layouts.push_back(layout_of(root));
    if (root.size() > 1) refuse(root, "every key must stand under a [[layout]], if any does");
    for (const toml::node& one : *several) layouts.push_back(layout_of(table_at(one)));
  }

 private:
  [[noreturn]] void refuse(const toml::node& node, std::string_view cause) const {
    throw InputError(name_, node.source().begin.line, cause);
  }

  [[nodiscard]] const toml::table& table_at(const toml::node& node) const {
    if (!node.is_table()) refuse(node, "a table belongs here, as [columns] with a line for each heading");
    return *node.as_table();
  }

  [[nodiscard]] const std::string& text_at(const toml::node& node) const {
    if (!node.is_string())
      refuse(node, "text in quotes belongs here; a heading with a point in it needs quotes too");
    if (node.as_string()->get() == "?")
      refuse(node, "the draft left this open; write its meaning in place of the ?");
    return node.as_string()->get();
  }

  [[nodiscard]] ExportLayout layout_of(const toml::table& table) const {
    ExportLayout layout{.name = name_, .is_built_in = is_built_in_};
    for (const auto& [key, node] : table) {
      if (key == "columns") {
        for (const auto& [heading, meaning] : table_at(node))
          layout.columns[folded(heading.str())] = column_at(meaning);
      } else if (key == "words") {
        for (const auto& [word, meaning] : table_at(node))
          layout.words[folded(word.str())] = text_at(meaning);
      } else if (key == "headings" && node.is_array()) {
        for (const toml::node& heading : *node.as_array()) layout.headings.push_back(text_at(heading));
      } else if (key == "summer_time" && node.is_boolean()) {
        layout.summer_time = node.as_boolean()->get();
      } else {
        take_text(layout, key.str(), node);
      }
    }
    return layout;
  }

  [[nodiscard]] const std::string& column_at(const toml::node& node) const {
    const std::string& meaning = text_at(node);
    const ColumnRole role = understand_heading(meaning).role;
    if (role == ColumnRole::unknown || role == ColumnRole::unclear) {
      refuse(node, fmt::format("{} is not a meaning that mase knows; write {}", quote(meaning),
                               kMeaningsOfColumns));
    }
    return meaning;
  }

  void take_text(ExportLayout& layout, std::string_view key, const toml::node& node) const {
    const std::string text = node.is_string() ? node.as_string()->get() : "";
    try {
      if (text == "?") throw InputError("the draft left this open; write its value in place of the ?");
      if (key == "files") {
        layout.files = text;
      } else if (key == "meter") {
        layout.meter = text;
      } else if (key == "values") {
        if (!parse_measurand(text))
          throw InputError(fmt::format(
              "{} is not understood; write \"kWh\", \"export kW\", \"V\" or the like", quote(text)));
        layout.values = text;
      } else if (key == "time_marks") {
        layout.time_marks = parse_time_marks(text);
      } else if (key == "interval") {
        layout.interval_seconds = parse_interval_length(text);
      } else if (key == "time_zone") {
        layout.time_zone = parse_time_zone(text);
      } else if (key == "decimal") {
        layout.decimal = parse_decimal_mark(text);
      } else if (key == "date_order") {
        layout.date_order = parse_date_order(text);
      } else if (key == "time_unit") {
        layout.time_unit = parse_time_unit(text);
      } else {
        throw InputError(
            "a layout has no such key, or its value has the wrong type. The keys are files, values, meter, "
            "time_marks, interval, time_zone, decimal, date_order and time_unit (text), summer_time (true or "
            "false), headings (a list), [columns] and [words]");
      }
      if (text.empty()) throw InputError("it needs text in quotes");
    } catch (const InputError& error) {
      refuse(node, fmt::format("{}: {}", excerpt(key), error.what()));
    }
  }

  std::string name_;
  bool is_built_in_;
};

}  // namespace

bool ExportLayout::covers(std::span<const std::string> titles) const {
  const std::string pattern = lower_case(files);
  return files.empty() || std::ranges::any_of(titles, [&](const std::string& title) {
           return fnmatch(pattern.c_str(), lower_case(title).c_str(), 0) == 0;
         });
}

bool ExportLayout::fits(std::span<const std::string> folded_headings) const {
  const auto present = static_cast<std::size_t>(std::ranges::count_if(
      columns, [&](const auto& column) { return std::ranges::count(folded_headings, column.first) > 0; }));
  return (is_built_in ? 1 : 2) * present >= columns.size();
}

std::string_view ExportLayout::look_up_word(std::string_view cell) const {
  const auto found = words.find(folded(cell));
  return found == words.end() ? cell : found->second;
}

std::vector<ExportLayout> read_layouts(const ReadingsOptions& options, Notes& notes) {
  constexpr std::size_t kMaxLayoutBytes = std::size_t{4} << 20;
  std::vector<ExportLayout> layouts;
  for (const std::filesystem::path& path : options.layouts) {
    LineReader lines(path, notes);
    std::string text;
    while (const auto line = lines.next()) {
      if (text.append(*line).append(1, '\n').size() > kMaxLayoutBytes)
        throw InputError(path.string(), 0,
                         "a layout file may have 4 MiB at most; is this the export itself?");
    }
    LayoutParser(path.string(), false).parse(text, layouts);
  }
  const std::span<const std::string_view> texts = built_in_layouts();
  for (std::size_t k = 0; k < texts.size(); k += 2)
    LayoutParser(std::string(texts[k]), true).parse(texts[k + 1], layouts);
  return layouts;
}

}  // namespace mase::inline readings
