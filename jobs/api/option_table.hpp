#pragma once

#include <algorithm>
#include <deque>
#include <type_traits>
#include <utility>

#include "mase/v2.hpp"
#include "text/strings.hpp"

namespace mase::api {

using Texts = std::vector<std::string>;

template <class T>
using Choices = std::vector<std::pair<std::string, T>>;

/// One option or argument of a command. A name without dashes, such as "NETWORK", is an argument.
struct OptionRow : v2::Option {
  std::string heading{};
  std::function<Texts()> get{};  ///< The target's value, as texts that `set` takes back exactly.
  Texts given{};
  bool is_required = false;
  bool is_incidental = false;  ///< The results do not depend on its text, so --resume lets it change.
  bool takes_several = false;  ///< On the command line, it takes all words up to the next option.

  OptionRow& several() {
    takes_several = true;
    return *this;
  }

  OptionRow& required() {
    is_required = true;
    return *this;
  }

  OptionRow& incidental() {
    is_incidental = true;
    return *this;
  }

  /// Also gives each value to `more`, which may refuse it.
  OptionRow& then(std::function<void(const std::string&)> more);

  /// Sets one value, and adds it to `given`. An InputError names the option.
  void accept(const std::string& value);

  [[nodiscard]] bool is_argument() const { return name.front() != '-'; }
};

/// Both ends are allowed.
struct Range {
  double least = -1e308;
  double most = 1e308;
};

// Each throws an InputError that shows the right form.
bool parse_flag(const std::string& text);
double parse_within(const std::string& text, Range range, bool whole);
v2::Interval parse_interval(const std::string& text, Range range);
std::filesystem::path parse_path(const std::string& text);
std::size_t parse_choice(const std::string& text, const Texts& words);

std::string text_of(double number);
std::string text_of(v2::Seconds duration);
std::string text_of(v2::Interval interval);
std::string joined(const Texts& words, std::string_view separator);

template <class T>
std::string word_of(const Choices<T>& choices, T value) {
  const auto found = std::ranges::find(choices, value, &Choices<T>::value_type::second);
  return found == choices.end() ? std::to_string(static_cast<int>(value)) : found->first;
}

/// The options of a command: each one's name, help and allowed values, bound to the variable that it sets.
/// The command line, files of options, the checks of typed options and the results' record all go by it.
///
/// A target may be a std::optional, or a std::vector for an option that may be repeated. The help shows the
/// value of any other number or choice as the default.
class OptionTable {
 public:
  std::deque<OptionRow> rows;
  std::string heading = "Options";  ///< The help lists the next options under this.

  OptionRow& flag(const char* name, bool& target, const std::string& help);
  OptionRow& text(const char* name, const char* value_name, std::string& target, const std::string& help);
  OptionRow& duration(const char* name, std::optional<v2::Seconds>& target, const std::string& help);
  OptionRow& interval(const char* name, v2::Interval& target, Range range, const std::string& help);
  OptionRow& seed(std::uint64_t& target, const std::string& help);

  /// A file counts by its contents, which results record as a hash.
  template <class T>
  OptionRow& path(const char* name, const char* value_name, T& target, const std::string& help) {
    const auto show = [](const std::filesystem::path& path) { return path.string(); };
    return add(name, value_name, target, parse_path, show, help).incidental();
  }

  template <class T>
  OptionRow& number(const char* name, T& target, Range range, const std::string& help) {
    using Number = typename std::conditional_t<std::is_scalar_v<T>, std::optional<T>, T>::value_type;
    constexpr bool kWhole = std::is_integral_v<Number>;
    const auto parse = [range](const std::string& text) { return Number(parse_within(text, range, kWhole)); };
    const auto show = [](double number) { return text_of(number); };
    return with_default(add(name, kWhole ? "N" : "X", target, parse, show, help), std::is_scalar_v<T>);
  }

  template <class T, class Meaning = T>
  OptionRow& choice(const char* name, T& target, const Choices<Meaning>& choices, const std::string& help) {
    Texts words;
    for (const auto& choice : choices) words.push_back(choice.first);
    const auto parse = [=](const std::string& text) { return choices[parse_choice(text, words)].second; };
    const auto show = [=](Meaning value) { return word_of(choices, value); };
    return with_default(add(name, joined(words, "|"), target, parse, show, help), std::is_scalar_v<T>);
  }

  template <class T, class Parse, class Show>
  OptionRow& add(const char* name, const std::string& value_name, T& target, Parse parse, Show show,
                 const std::string& help) {
    OptionRow& row = add(name, value_name, help);
    if constexpr (requires { target.push_back(parse("")); }) {
      row.form = OptionRow::Form::list;
      row.set = [&target, parse](const std::string& text) { target.push_back(parse(text)); };
      row.get = [&target, show] {
        Texts texts;
        for (const auto& value : target) texts.push_back(show(value));
        return texts;
      };
    } else {
      row.set = [&target, parse](const std::string& text) { target = parse(text); };
      if constexpr (requires { target.has_value(); }) {
        row.get = [&target, show] { return target ? Texts{show(*target)} : Texts(); };
      } else {
        row.get = [&target, show] { return Texts{show(target)}; };
      }
    }
    return row;
  }

  /// Accepts each value in which a table of the same options differs, and so checks it.
  void copy_values(const OptionTable& other);

  /// The given options that are not incidental, in the table's order.
  [[nodiscard]] Texts essentials() const;

 private:
  OptionRow& add(const char* name, const std::string& value_name, const std::string& help);
  static OptionRow& with_default(OptionRow& row, bool has_one = true);
};

}  // namespace mase::api
