

#include <fmt/format.h>

#include <algorithm>

#include <map>

#include "command_line.hpp"
#include "readings/words.hpp"
#include "text/line_reader.hpp"
#include "text/strings.hpp"

namespace mase::cli {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

bool is_quote(char c) {
  return c == '"' || c == '\'' || c == '`';
}

/// The place of the first of these characters outside quotes. A quote within a word is part of the word.
std::size_t find_unquoted(std::string_view text, std::string_view wanted) {
  for (std::size_t k = 0; k < text.size(); ++k) {
    if (wanted.find(text[k]) != kNowhere) return k;
    if (!is_quote(text[k]) || (k > 0 && std::string_view(" \t=,[").find(text[k - 1]) == kNowhere)) continue;
    k = text.find(text[k], k + 1);
    if (k == kNowhere) throw RowError("a quote is not closed");
  }
  return kNowhere;
}

std::string unquoted(std::string_view text) {
  text = trim(text);
  if (text.empty() || !is_quote(text.front())) return std::string(text);
  if (text.find(text.front(), 1) != text.size() - 1)
    throw RowError(fmt::format("{} goes on after its closing quote", quote(text)));
  return std::string(text.substr(1, text.size() - 2));
}

std::vector<std::string> split(std::string_view text, std::string_view separators) {
  std::vector<std::string> values;
  while (!(text = trim(text)).empty()) {
    const std::size_t end = std::min(find_unquoted(text, separators), text.size());
    values.push_back(unquoted(text.substr(0, end)));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return values;
}

api::OptionRow& find_option(api::OptionTable& options, const std::string& name) {
  for (api::OptionRow& option : options.rows) {
    if (same_word(option.name, option.is_argument() ? name : "--" + name) ||
        (name == "o" && option.name == "--output"))
      return option;
  }
  throw RowError(fmt::format(
      "{} is not an option; write a name of --help without its dashes, as in: output = \"day.h5\"",
      quote(name)));
}

class OptionFile {
 public:
  OptionFile(LineReader& lines, api::OptionTable& options, const std::set<const api::OptionRow*>& overridden)
      : lines_(lines), options_(options), overridden_(overridden) {}

  /// Takes the next option. Returns false at the end of the file.
  bool advance() {
    const std::optional<std::string> line = next_line();
    if (!line) return false;
    if (line->starts_with('[')) {
      if (same_word(*line, "[default]")) return true;
      throw RowError("a file of options has no sections; leave this line out");
    }
    const std::size_t equals = line->find('=');
    api::OptionRow& option = find_option(options_, unquoted(line->substr(0, equals)));
    const bool is_list = option.form == api::OptionRow::Form::list;
    const auto [first, is_new] = first_lines_.try_emplace(&option, lines_.line_number());
    if (!is_new && !is_list)
      throw RowError(fmt::format("{} is on line {} too; give it once", option.name, first->second));
    if (equals == kNowhere && option.form != api::OptionRow::Form::flag)
      throw RowError(fmt::format("{} needs a value after an =", option.name));

    const std::vector<std::string> values =
        read_values(equals == kNowhere ? "true" : std::string(trim(line->substr(equals + 1))), is_list);
    if (values.size() != 1 && !is_list) throw RowError(option.name + " takes one value");
    if (overridden_.contains(&option)) return true;
    try {
      for (const std::string& value : values) option.accept(value);
    } catch (const InputError& error) {
      throw RowError(error.what());
    }
    return true;
  }

 private:
  /// The next that holds more than a comment, without its comment.
  std::optional<std::string> next_line() {
    while (const std::optional<std::string_view> line = lines_.next()) {
      if (trim(*line).starts_with(';')) continue;
      const std::string_view text = trim(line->substr(0, find_unquoted(*line, "#")));
      if (!text.empty()) return std::string(text);
    }
    return std::nullopt;
  }

  /// A list in brackets may go on over further lines.
  std::vector<std::string> read_values(std::string text, bool is_list) {
    if (!text.starts_with('[')) {
      if (!is_list || text.empty()) return {unquoted(text)};
      return split(text, find_unquoted(text, ",") != kNowhere ? "," : " \t");
    }
    while (!text.ends_with(']')) {
      const std::optional<std::string> more = next_line();
      if (!more) throw RowError("a [ is not closed");
      text += *more;
    }
    return split(std::string_view(text).substr(1, text.size() - 2), ",");
  }

  LineReader& lines_;
  api::OptionTable& options_;
  const std::set<const api::OptionRow*>& overridden_;
  std::map<const api::OptionRow*, long> first_lines_;
};

}  // namespace

void read_option_file(const std::filesystem::path& path, api::OptionTable& options,
                      const std::set<const api::OptionRow*>& overridden, Notes& notes) {
  LineReader lines(path, notes);
  OptionFile file(lines, options, overridden);
  try {
    while (file.advance()) {
    }
  } catch (const RowError& error) {
    throw InputError(path.string(), lines.line_number(), error.what());
  }
}

}  // namespace mase::cli
