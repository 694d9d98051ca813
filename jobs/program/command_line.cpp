// The only file that includes CLI11, which is slow to compile.

#include "command_line.hpp"

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "readings/words.hpp"
#include "results/provenance.hpp"
#include "study.hpp"

namespace mase {
namespace {

std::string overview() {
  std::string text =
      "mase estimates the state of three-phase power networks, area by area, alone or under mpirun or "
      "srun.\n\n"
      "Usage: mase COMMAND [OPTIONS] ...\n\nCommands:\n";
  for (const CommandEntry* entry : commands())
    text += fmt::format("  {:<12}{}\n", entry->name, entry->summary);
  return text +
         "\nExamples:\n"
         "  mpirun -n 4 mase estimate Master.dss measurements.csv -o out.h5\n"
         "  mase export out.h5 nodes > nodes.csv\n"
         "  mase estimate --help\n\n"
         "Exit status: 0 success; 2 wrong usage or input; 3 a snapshot was unobservable or did not "
         "converge;\n"
         "1 anything else.\n";
}

std::string examples(const CommandEntry& entry) {
  std::string text = "Examples:\n  ";
  for (const char c : entry.examples) text += c == '\n' ? "\n  " : std::string(1, c);
  return text;
}

const CommandEntry& find_command(const std::string& name) {
  std::string names;
  for (const CommandEntry* entry : commands()) {
    if (entry->name == name) return *entry;
    names += fmt::format("{}{}", names.empty() ? "" : ", ", entry->name);
  }
  throw InputError(fmt::format("{} is not a command; use {}, or --help", quote(name), names));
}

void add(CLI::App& app, Option& option) {
  CLI::Option* added = nullptr;
  if (option.form == Option::Form::flag) {
    const auto set = [&option](std::int64_t count) { option.given.assign(count > 0 ? 1 : 0, ""); };
    added = app.add_flag_function(option.names, set, option.help);
  } else {
    const auto set = [&option](const CLI::results_t& values) {
      option.given = values;
      return true;
    };
    added = app.add_option(option.names, CLI::callback_t(set), option.help)->type_name(option.value_name);
  }
  if (option.form == Option::Form::list) {
    added->take_all();
    if (option.is_argument()) added->expected(1, -1)->allow_extra_args();
  }
  added->required(option.is_required);
  if (!option.is_argument()) added->group(option.heading);
}

void take(const Option& option) {
  try {
    for (const std::string& value : option.given) option.take(value);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", option.long_name(), error.what()));
  }
}

Request parse_options(const CommandEntry& entry, std::span<const std::string> words) {
  std::unique_ptr<Subcommand> command = entry.make();
  Options options;
  command->declare(options);
  CLI::App app(fmt::format("{}.\n", entry.summary), fmt::format("mase {}", entry.name));
  app.get_formatter()->column_width(32);
  app.get_formatter()->label("REQUIRED", "(required)");
  app.get_formatter()->label("Positionals", "Arguments");
  app.footer(examples(entry));
  app.set_help_flag("-h,--help", "Show this help");
  CLI::Option* config =
      app.set_config("--config", "", "Read options from a file of lines such as: name = value");
  config->type_name("FILE");
  app.allow_config_extras(CLI::config_extras_mode::error);
  for (Option& option : options.all()) add(app, option);
  try {
    app.parse(std::vector<std::string>(words.rbegin(), words.rend()));
  } catch (const CLI::CallForHelp&) {
    return {.text = app.help()};
  } catch (const CLI::ConfigError& error) {
    std::string cause = error.what();
    if (constexpr std::string_view kUnknown = "INI was not able to parse "; cause.starts_with(kUnknown))
      cause = quote(cause.substr(kUnknown.size())) + " is not an option";
    throw InputError(config->results().at(0), 0, fmt::format("{}; see mase {} --help", cause, entry.name));
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}; see mase {} --help", error.what(), entry.name));
  }
  for (const Option& option : options.all()) take(option);
  return {std::move(command), options.essentials()};
}

}  // namespace

Request parse_command_line(std::span<const std::string> words) {
  if (words.empty()) throw InputError("a command is needed; see mase --help");
  const std::string& first = words.front();
  if (first == "--version") return {.text = fmt::format("mase {}\n", version())};
  if (const CommandEntry* study = find_study(words)) return parse_options(*study, words.subspan(2));
  if (first != "--help" && first != "-h" && first != "help")
    return parse_options(find_command(first), words.subspan(1));
  if (words.size() == 1) return {.text = overview()};
  return parse_options(find_command(words[1]), std::vector<std::string>{"--help"});
}

std::string quoted_command_line(std::span<const std::string> words) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("%+,-./:=@_").find(static_cast<char>(c)) != std::string::npos;
  };
  std::string line = "mase";
  for (const std::string& word : words) {
    if (!word.empty() && std::ranges::all_of(word, is_plain)) {
      line += " " + word;
      continue;
    }
    line += " '";
    for (const char c : word) line += c == '\'' ? "'\\''" : std::string(1, c);
    line += "'";
  }
  return line;
}

}  // namespace mase
