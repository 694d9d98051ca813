#include "power_grid_model/json_file.hpp"

#include <fmt/format.h>
#include <simdjson.h>

#include <fstream>
#include <optional>
#include <string_view>

#include "support/numbers.hpp"

namespace mase::pgm {
namespace {

namespace json = simdjson::ondemand;

constexpr int kMaxComponents = 100;
constexpr int kMaxAttributes = 100;
constexpr std::int64_t kMaxDatasetBytes = std::int64_t{2} << 30;

/// Where a file's datasets lie: the object under the root's key "data", or each object of the list there.
struct JsonOutline {
  std::vector<ByteRange> datasets;
  std::string header;  ///< The rest of the file, with {} for each dataset.
};

constexpr std::size_t kMaxHeaderBytes = std::size_t{16} << 20;

class Outliner {
 public:
  void scan(std::string_view chunk) {
    for (const char c : chunk) {
      if (dataset_depth_ == 0) outline_.header.push_back(c);
      if (in_string_) {
        continue_string(c);
      } else if (c >= '[' || c == '"') {  // Digits, signs and blanks, which are most of a file, sort lower.
        follow_structure(c);
      }
      ++offset_;
    }
  }

  [[nodiscard]] bool balanced() const { return depth_ == 0 && !in_string_; }
  [[nodiscard]] std::int64_t offset() const { return offset_; }
  JsonOutline& outline() { return outline_; }

 private:
  void continue_string(char c) {
    in_string_ = escaped_ || c != '"';
    escaped_ = !escaped_ && c == '\\';
    if (!in_string_ && depth_ == 1) under_data_ = outline_.header.ends_with("\"data\"");
  }

  void follow_structure(char c) {
    in_string_ = c == '"';
    if (c == '{' && under_data_ && dataset_depth_ == 0) {
      dataset_depth_ = depth_ + 1;
      outline_.datasets.push_back({offset_, offset_});
    }
    if (c == '{' || c == '[') ++depth_;
    if (c != '}' && c != ']') return;
    if (depth_-- == dataset_depth_ && dataset_depth_ > 0) {
      dataset_depth_ = 0;
      outline_.datasets.back().end = offset_ + 1;
      outline_.header.push_back(c);
    }
  }

  JsonOutline outline_;
  std::int64_t offset_ = 0;
  std::int64_t depth_ = 0;
  std::int64_t dataset_depth_ = 0;  ///< 0 outside a dataset.
  bool in_string_ = false;
  bool escaped_ = false;
  bool under_data_ = false;
};

/// Streams through the file and follows only its brackets, so that a batch of any length takes no memory.
JsonOutline outline_json(const std::filesystem::path& path) {
  std::error_code unknown;
  std::ifstream stream;
  if (std::filesystem::is_regular_file(path, unknown)) stream.open(path, std::ios::binary);
  if (!stream.is_open())
    throw InputError(path.string(), 0, "cannot open this as a file; check the path and its permissions");

  Outliner outliner;
  std::string chunk(std::size_t{1} << 16, '\0');
  while (stream.read(chunk.data(), std::ssize(chunk)).gcount() > 0) {
    outliner.scan({chunk.data(), static_cast<std::size_t>(stream.gcount())});
    if (outliner.outline().header.size() > kMaxHeaderBytes) {
      throw InputError(path.string(), 0,
                       "over 16 MiB lie outside \"data\"; is this power-grid-model's JSON?");
    }
  }
  if (!outliner.balanced()) {
    refuse_at(path, outliner.offset(), "brackets or quotes do not match by the end; is the file cut short?");
  }
  JsonOutline outline = std::move(outliner.outline());
  if (outline.header.starts_with("\xEF\xBB\xBF")) outline.header.erase(0, 3);
  return outline;
}

/// NaN for null; nothing for what is not a number.
std::optional<double> number_of(json::value value) {
  const json::json_type type = value.type();
  if (type == json::json_type::number) return value.get_double().value();
  if (type == json::json_type::null && value.is_null()) return kNaN;
  if (type != json::json_type::string) return std::nullopt;
  const std::string_view text = value.get_string();
  if (text == "inf" || text == "+inf") return kInfinity;
  if (text == "-inf") return -kInfinity;
  return std::nullopt;
}

/// False for what is neither a number nor three.
bool store(json::value value, int row, ComponentTable::Column& column) {
  if (value.type() != json::json_type::array) {
    const auto number = number_of(value);
    if (number && !std::isnan(*number)) column.set(row, *number);
    return number.has_value();
  }
  Triple by_phase{};
  std::size_t count = 0;
  bool numbers = true;
  for (json::value item : value.get_array()) {
    const auto number = number_of(item);
    numbers = numbers && number;
    if (numbers && count < by_phase.size()) by_phase[count] = *number;
    ++count;
  }
  if (!numbers || count != by_phase.size()) return false;
  column.set(row, by_phase);
  return true;
}

class DatasetParser {
 public:
  DatasetParser(const std::filesystem::path& path, ByteRange range, const JsonFile::Attributes& attributes)
      : path_(path), range_(range), attributes_(attributes), text_(range.end - range.begin) {
    std::ifstream stream(path, std::ios::binary);
    if (!stream.seekg(range.begin).read(text_.data(), range.end - range.begin)) {
      throw InputError(path.string(), 0, "the file changed while it was being read");
    }
  }

  Dataset parse() {
    Dataset dataset;
    try {
      json::parser parser;
      json::document document = parser.iterate(text_);
      for (json::field field : document.get_object()) {
        if (std::ssize(dataset) == kMaxComponents)
          refuse(fmt::format("more than {} components", kMaxComponents));
        const std::string component(field.unescaped_key().value());
        dataset.push_back(parse_table(component, field.value()));
        if (dataset.back().size() == 0) dataset.pop_back();
      }
    } catch (const simdjson::simdjson_error& error) {
      refuse(fmt::format("not power-grid-model's JSON, at or after this line: {}", error.what()));
    }
    return dataset;
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const { refuse_at(path_, offset_, cause); }

  ComponentTable parse_table(const std::string& component, json::value rows) {
    ComponentTable table{path_, component, {}, {}};
    if (const auto listed = attributes_.find(component); listed != attributes_.end()) {
      for (const std::string& attribute : listed->second) add_column(table, attribute);
    }
    const std::size_t listed_count = table.columns.size();
    for (json::value row : rows.get_array()) {
      offset_ = range_.begin + (row.raw_json_token().data() - text_.data());
      table.offsets.push_back(offset_);
      if (row.type() == json::json_type::array) {
        parse_list(row, listed_count, table);
      } else {
        parse_dictionary(row, table);
      }
    }
    return table;
  }

  void parse_list(json::value row, std::size_t listed_count, ComponentTable& table) const {
    std::size_t count = 0;
    for (json::value value : row.get_array()) {
      if (count < listed_count) fill(value, table.size() - 1, table.columns[count]);
      ++count;
    }
    if (count != listed_count) {
      refuse(fmt::format("{} in row {} has {} values, but \"attributes\" names {}", table.component,
                         table.size(), count, listed_count));
    }
  }

  void parse_dictionary(json::value row, ComponentTable& table) const {
    for (json::field field : row.get_object()) {
      const std::string_view attribute = field.unescaped_key();
      std::size_t column = 0;
      while (column < table.columns.size() && table.columns[column].attribute != attribute) ++column;
      if (column == table.columns.size()) add_column(table, attribute);
      fill(field.value(), table.size() - 1, table.columns[column]);
    }
  }

  void add_column(ComponentTable& table, std::string_view attribute) const {
    if (std::ssize(table.columns) == kMaxAttributes) {
      refuse(fmt::format("{} has more than {} attributes", table.component, kMaxAttributes));
    }
    table.columns.emplace_back().attribute = attribute;
  }

  static void fill(json::value value, int row, ComponentTable::Column& column) {
    if (!store(value, row, column) && column.first_non_number < 0) column.first_non_number = row;
  }

  const std::filesystem::path& path_;
  ByteRange range_;
  const JsonFile::Attributes& attributes_;
  simdjson::padded_string text_;
  std::int64_t offset_ = range_.begin;  ///< Of the row last begun.
};

}  // namespace

JsonFile::JsonFile(const std::filesystem::path& path, std::string_view type) : path_(path) {
  JsonOutline outline = outline_json(path);
  datasets_ = std::move(outline.datasets);
  const auto refuse = [&](std::string_view cause) { throw InputError(path.string(), 0, cause); };
  try {
    simdjson::dom::parser parser;
    const simdjson::dom::object root = parser.parse(outline.header);
    if (const std::string_view declared = root["type"]; declared != type) {
      refuse(fmt::format("this is a dataset of type \"{:.40}\", where one of type \"{}\" is needed", declared,
                         type));
    }
    if (root["attributes"].error() == simdjson::SUCCESS) {
      for (const auto [component, names] : simdjson::dom::object(root["attributes"])) {
        std::vector<std::string>& listed = attributes_[std::string(component)];
        for (const std::string_view name : simdjson::dom::array(names)) listed.emplace_back(name);
      }
    }
    const simdjson::dom::element data = root["data"];
    const std::size_t count = data.is_array() ? simdjson::dom::array(data).size() : 1;
    if (datasets_.empty() || datasets_.size() != count)
      refuse("\"data\" must be an object, or a list of one or more");
  } catch (const simdjson::simdjson_error& error) {
    refuse(
        fmt::format("not power-grid-model's JSON, which is UTF-8 with \"type\" and \"data\" at its root: {}",
                    error.what()));
  }
}

Dataset JsonFile::read(int dataset) const {
  const ByteRange range = datasets_[dataset];
  if (range.end - range.begin > kMaxDatasetBytes)
    refuse_at(path_, range.begin, "a dataset may have at most 2 GiB");
  return DatasetParser(path_, range, attributes_).parse();
}

}  // namespace mase::pgm
