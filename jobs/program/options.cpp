#include "options.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <limits>

#include "support/errors.hpp"
#include "text/strings.hpp"

namespace mase {
namespace {

namespace fs = std::filesystem;

double number_within(const std::string& text, Range range) {
  const std::optional<double> value = parse_number(text);
  if (!value) throw InputError(fmt::format("{} is not a number", quote(text)));
  if (*value < range.least) throw InputError(fmt::format("{} is less than {}", text, range.least));
  if (*value > range.most) throw InputError(fmt::format("{} is more than {}", text, range.most));
  return *value;
}

int integer_within(const std::string& text, Range range) {
  constexpr double kMost = std::numeric_limits<int>::max();
  const double value = number_within(text, {std::max(range.least, -kMost), std::min(range.most, kMost)});
  if (value != std::floor(value)) throw InputError(fmt::format("{} is not a whole number", text));
  return static_cast<int>(value);
}

fs::path named_path(const std::string& text) {
  if (text.empty()) throw InputError("the name is empty");
  return text;
}

template <class T>
std::string with_default(const std::string& help, const T& value) {
  return fmt::format("{} (default {})", help, value);
}

}  // namespace

void Option::accept(const std::string& value) {
  try {
    take(value);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", long_name(), error.what()));
  }
  given.push_back(value);
}

Option& Options::parsed(std::string names, std::string value_name,
                        std::function<void(const std::string&)> take, std::string help) {
  options_.push_back({std::move(names), std::move(value_name), std::move(help), heading_, Option::Form::value,
                      std::move(take)});
  return options_.back();
}

Option& Options::text(std::string names, std::string value_name, std::string& target, std::string help) {
  const auto take = [&target](const std::string& text) { target = text; };
  return parsed(std::move(names), std::move(value_name), take, std::move(help));
}

// A file counts by its contents, which results record as a hash.
Option& Options::path(std::string names, std::string value_name, fs::path& target, std::string help) {
  const auto take = [&target](const std::string& text) { target = named_path(text); };
  return parsed(std::move(names), std::move(value_name), take, std::move(help)).incidental();
}

Option& Options::argument(std::string name, fs::path& target, std::string help) {
  return path(std::move(name), "", target, std::move(help)).required();
}

Option& Options::argument(std::string name, std::string& target, std::string help) {
  return text(std::move(name), "", target, std::move(help)).required();
}

Option& Options::arguments(std::string name, std::vector<fs::path>& target, std::string help) {
  const auto take = [&target](const std::string& text) { target.push_back(named_path(text)); };
  Option& option = parsed(std::move(name), "", take, std::move(help)).incidental();
  option.form = Option::Form::list;
  return option;
}

Option& Options::flag(std::string names, bool& target, std::string help) {
  const auto take = [&target](const std::string&) { target = true; };
  Option& option = parsed(std::move(names), "", take, std::move(help));
  option.form = Option::Form::flag;
  return option;
}

Option& Options::number(std::string names, double& target, Range range, std::string help) {
  const auto take = [&target, range](const std::string& text) { target = number_within(text, range); };
  help = with_default(help, target);
  return parsed(std::move(names), "X", take, std::move(help));
}

Option& Options::number(std::string names, std::optional<double>& target, Range range, std::string help) {
  const auto take = [&target, range](const std::string& text) { target = number_within(text, range); };
  return parsed(std::move(names), "X", take, std::move(help));
}

Option& Options::number(std::string names, int& target, Range range, std::string help) {
  const auto take = [&target, range](const std::string& text) { target = integer_within(text, range); };
  help = with_default(help, target);
  return parsed(std::move(names), "N", take, std::move(help));
}

Option& Options::number(std::string names, std::optional<int>& target, Range range, std::string help) {
  const auto take = [&target, range](const std::string& text) { target = integer_within(text, range); };
  return parsed(std::move(names), "N", take, std::move(help));
}

Option& Options::number(std::string names, std::uint64_t& target, std::string help) {
  const auto take = [&target](const std::string& text) {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), target);
    if (error != std::errc() || end != text.data() + text.size())
      throw InputError(fmt::format("{} is not a whole number from 0 to 2^64 - 1", quote(text)));
  };
  help = with_default(help, target);
  return parsed(std::move(names), "N", take, std::move(help));
}

Option& Options::choose(std::string names, const std::vector<std::string>& words, const std::string& usual,
                        std::string help, const std::function<void(std::size_t)>& pick) {
  std::string listed;
  for (const std::string& word : words) listed += (listed.empty() ? "" : "|") + word;
  const auto take = [words, listed, pick](const std::string& text) {
    for (std::size_t k = 0; k < words.size(); ++k) {
      if (same_word(words[k], text)) return pick(k);
    }
    throw InputError(fmt::format("{} is not one of {}", quote(text), listed));
  };
  if (!usual.empty()) help = with_default(help, usual);
  return parsed(std::move(names), listed, take, std::move(help));
}

std::string Options::essentials() const {
  std::string text;
  for (const Option& option : options_) {
    if (option.is_incidental) continue;
    for (const std::string& value : option.given) {
      if (!text.empty()) text += ' ';
      text += option.form == Option::Form::flag ? option.long_name() : option.long_name() + ' ' + value;
    }
  }
  return text;
}

}  // namespace mase
