// The only file that includes CLI11, which is slow to compile.

#include "command_line.hpp"

#include <fmt/format.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

namespace mase::cli {
namespace {

using api::OptionRow;

bool is_study(const Command& entry) {
  return entry.name.starts_with("study ");
}

std::string overview() {
  std::string text =
      "mase estimates the state of three-phase power networks, area by area, alone or under mpirun or "
      "srun.\n\n"
      "Usage: mase COMMAND [OPTIONS] ...\n\nCommands:\n";
  for (const Command& entry : commands()) {
    if (!is_study(entry)) text += fmt::format("  {:<12}{}\n", entry.name, entry.summary);
  }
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

std::string examples(const Command& entry) {
  std::string text = "Examples:\n  ";
  for (const char c : entry.examples) text += c == '\n' ? "\n  " : std::string(1, c);
  return text;
}

const Command& find_command(const std::string& name) {
  api::Texts names;
  for (const Command& entry : commands()) {
    if (is_study(entry)) continue;
    if (entry.name == name) return entry;
    names.emplace_back(entry.name);
  }
  throw InputError(
      fmt::format("{} is not a command; use {}, or --help", quote(name), api::joined(names, ", ")));
}

/// CLI11 only sorts the words; the options take them afterwards.
CLI::Option* add(CLI::App& app, const OptionRow& option) {
  const CLI::callback_t keep = [](const CLI::results_t&) { return true; };
  const std::string names = (option.name == "--output" ? "-o," : "") + option.name;
  CLI::Option* added = option.form == OptionRow::Form::flag
                           ? app.add_flag(names)->description(option.help)
                           : app.add_option(names, keep, option.help)->type_name(option.value_name);
  if (option.form == OptionRow::Form::list) {
    added->take_all();
    if (option.is_argument() || option.takes_several) added->expected(1, -1)->allow_extra_args();
  }
  if (!option.is_argument()) added->group(option.heading);
  return added;
}

/// Returns the options that the command line names.
std::set<const OptionRow*> take_words(api::OptionTable& options, std::span<CLI::Option* const> parsed) {
  std::set<const OptionRow*> named;
  for (std::size_t k = 0; k < parsed.size(); ++k) {
    OptionRow& option = options.rows[k];
    const CLI::results_t& values = parsed[k]->results();
    if (values.empty()) continue;
    named.insert(&option);
    for (const std::string& value :
         std::span(values).last(option.form == OptionRow::Form::flag ? 1 : values.size()))
      option.accept(value);
  }
  return named;
}

Request parse_options(const Command& entry, std::span<const std::string> words) {
  api::OptionTable options;
  Action action = entry.declare(options);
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
  for (const OptionRow& option : options.rows) parsed.push_back(add(app, option));
  try {
    app.parse(std::vector<std::string>(words.rbegin(), words.rend()));
  } catch (const CLI::CallForHelp&) {
    // Only for the help: the file may hold what the command line lacks.
    for (std::size_t k = 0; k < parsed.size(); ++k) parsed[k]->required(options.rows[k].is_required);
    return {.text = app.help()};
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}; see mase {} --help", error.what(), entry.name));
  }

  Notes notes;
  const std::set<const OptionRow*> named = take_words(options, parsed);
  if (!config.empty()) read_option_file(config, options, named, notes);
  for (const OptionRow& option : options.rows) {
    if (option.is_required && option.given.empty())
      throw InputError(fmt::format("{} is required; see mase {} --help", option.name, entry.name));
  }
  return {.action = std::move(action),
          .options = api::joined(options.essentials(), " "),
          .notes = std::move(notes),
          .needs_ranks = entry.needs_ranks};
}

}  // namespace

Request parse_command_line(std::span<const std::string> words) {
  if (words.empty()) throw InputError("a command is needed; see mase --help");
  const std::string& first = words.front();
  if (first == "--version") return {.text = fmt::format("mase {}\n", v2::version())};
  for (const Command& entry : commands()) {
    if (words.size() > 1 && entry.name == first + ' ' + words[1])
      return parse_options(entry, words.subspan(2));
  }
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

}  // namespace mase::cli
