#pragma once

#include <cstdint>
#include <deque>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace mase {

/// One option or argument of a command. A name without dashes, such as "NETWORK", is an argument.
struct Option {
  enum class Form : std::uint8_t { flag, value, list };

  std::string names;  ///< "-o,--output".
  std::string value_name;
  std::string help;
  std::string heading;
  Form form = Form::value;
  std::function<void(const std::string&)> take;  ///< Throws an InputError that shows the right form.
  bool is_required = false;
  bool is_incidental = false;
  std::vector<std::string> given{};

  Option& required() {
    is_required = true;
    return *this;
  }

  /// Says that the results do not depend on the option's text, so --resume lets it change.
  Option& incidental() {
    is_incidental = true;
    return *this;
  }

  /// Lets it be given again and again. `last` is its target, whose every value is added to `all`.
  template <class Target, class T>
  Option& repeated(const Target& last, std::vector<T>& all) {
    form = Form::list;
    take = [&last, &all, take_one = take](const std::string& text) {
      take_one(text);
      if constexpr (std::is_same_v<Target, T>) {
        all.push_back(last);
      } else {
        all.push_back(*last);
      }
    };
    return *this;
  }

  /// Takes one value, which is empty for a flag, and adds it to `given`. An InputError names the option.
  void accept(const std::string& value);

  [[nodiscard]] bool is_argument() const { return names.front() != '-'; }
  [[nodiscard]] std::string long_name() const { return names.substr(names.rfind(',') + 1); }
};

/// Both ends are allowed.
struct Range {
  double least = -1e308;
  double most = 1e308;
};

/// What a command takes. Each target keeps its value unless the user gives one; the help of a number or a
/// choice shows that value as the default.
class Options {
 public:
  /// The help lists the next options under this.
  void heading(std::string text) { heading_ = std::move(text); }

  Option& argument(std::string name, std::filesystem::path& target, std::string help);
  Option& argument(std::string name, std::string& target, std::string help);

  /// Any number, unless required().
  Option& arguments(std::string name, std::vector<std::filesystem::path>& target, std::string help);

  Option& flag(std::string names, bool& target, std::string help);
  Option& text(std::string names, std::string value_name, std::string& target, std::string help);
  Option& path(std::string names, std::string value_name, std::filesystem::path& target, std::string help);
  Option& number(std::string names, double& target, Range range, std::string help);
  Option& number(std::string names, std::optional<double>& target, Range range, std::string help);
  Option& number(std::string names, int& target, Range range, std::string help);
  Option& number(std::string names, std::optional<int>& target, Range range, std::string help);
  Option& number(std::string names, std::uint64_t& target, std::string help);

  /// For any other type. Set the result's `form` to `list` for an option that may be repeated.
  Option& parsed(std::string names, std::string value_name, std::function<void(const std::string&)> take,
                 std::string help);

  template <class T>
  Option& choice(const std::string& names, T& target, std::vector<std::pair<std::string, T>> choices,
                 const std::string& help) {
    std::vector<std::string> words;
    std::string usual;
    for (const auto& [word, meaning] : choices) {
      words.push_back(word);
      if (meaning == target) usual = word;
    }
    return choose(names, words, usual, help,
                  [&target, choices](std::size_t k) { target = choices[k].second; });
  }

  [[nodiscard]] std::deque<Option>& all() { return options_; }

  /// The given options that are not incidental, in a fixed order.
  [[nodiscard]] std::string essentials() const;

 private:
  Option& choose(std::string names, const std::vector<std::string>& words, const std::string& usual,
                 std::string help, const std::function<void(std::size_t)>& pick);

  std::deque<Option> options_;
  std::string heading_ = "Options";
};

}  // namespace mase
