// The only file that includes CLI11, which is slow to compile.

#include "command_line.hpp"

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "option_file.hpp"
#include "results/provenance.hpp"
#include "study.hpp"
#include "text/strings.hpp"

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
         "  mase estimate --help\n"
         "  mase --version\n\n"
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

/// CLI11 only sorts the words; the options take them afterwards.
CLI::Option* add(CLI::App& app, const Option& option) {
  const CLI::callback_t keep = [](const CLI::results_t&) { return true; };
  CLI::Option* added = option.form == Option::Form::flag
                           ? app.add_flag(option.names)->description(option.help)
                           : app.add_option(option.names, keep, option.help)->type_name(option.value_name);
  if (option.form == Option::Form::list) {
    added->take_all();
    if (option.is_argument()) added->expected(1, -1)->allow_extra_args();
  }
  if (!option.is_argument()) added->group(option.heading);
  return added;
}

/// Returns the options that the command line names.
std::set<const Option*> take_words(Options& options, std::span<CLI::Option* const> parsed) {
  std::set<const Option*> named;
  for (std::size_t k = 0; k < parsed.size(); ++k) {
    Option& option = options.all()[k];
    const CLI::results_t& values = parsed[k]->results();
    if (values.empty()) continue;
    named.insert(&option);
    if (option.form == Option::Form::flag) {
      set_flag(option, values.back());
    } else {
      for (const std::string& value : values) option.accept(value);
    }
  }
  return named;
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
  std::string config;
  app.add_option("--config", config, "Read options from a file of lines such as: name = value")
      ->type_name("FILE");
  std::vector<CLI::Option*> parsed;
  for (const Option& option : options.all()) parsed.push_back(add(app, option));
  try {
    app.parse(std::vector<std::string>(words.rbegin(), words.rend()));
  } catch (const CLI::CallForHelp&) {
    // Only for the help: the file may hold what the command line lacks.
    for (std::size_t k = 0; k < parsed.size(); ++k) parsed[k]->required(options.all()[k].is_required);
    return {.text = app.help()};
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}; see mase {} --help", error.what(), entry.name));
  }

  Notes notes;
  const std::set<const Option*> named = take_words(options, parsed);
  if (!config.empty()) read_option_file(config, options, named, notes);
  for (const Option& option : options.all()) {
    if (option.is_required && option.given.empty())
      throw InputError(fmt::format("{} is required; see mase {} --help", option.long_name(), entry.name));
  }
  return {.command = std::move(command), .options = options.essentials(), .notes = std::move(notes)};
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
