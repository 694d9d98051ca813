#include "results/provenance.hpp"

#include <fmt/core.h>

#include <optional>
#include <sstream>

#include "results/results_file.hpp"
#include "support/errors.hpp"
#include "support/raw_file.hpp"

namespace mase::inline results {
namespace {

constexpr std::string_view kNoHash = "----------------";

[[noreturn]] void refuse(const std::string& file, std::string_view cause) {
  throw InputError(file, 0,
                   fmt::format("cannot resume, since {}; run without --resume to start again", cause));
}

std::vector<Status> finished_statuses(const ResultsFile& file) {
  std::vector<Status> statuses;
  for (const std::string& text : file.texts("snapshots/status")) {
    const std::size_t before = statuses.size();
    for (const Status status : {Status::converged, Status::unobservable, Status::not_converged}) {
      if (text == status_name(status)) statuses.push_back(status);
    }
    if (statuses.size() == before) break;
  }
  return statuses;
}

}  // namespace

std::string_view version() {
  return MASE_VERSION;
}

std::vector<Attribute> Provenance::attributes() const {
  std::string hashes;
  for (const InputFile& input : inputs) {
    std::string path = input.path;
    std::ranges::replace(path, '\n', ' ');
    hashes += fmt::format("{}  {}\n", input.hash.empty() ? kNoHash : input.hash, path);
  }
  return {{"format_version", kFormatVersion},
          {"version", std::string(version())},
          {"command_line", command_line},
          {"options", options},
          {"input_hashes", hashes}};
}

void require_same_run(const std::string& file, const std::vector<Attribute>& then,
                      const Provenance& provenance) {
  if (const std::string options = find_text(then, "options"); options != provenance.options)
    refuse(file, fmt::format("the options have changed from \"{}\" to \"{}\"", options, provenance.options));
  std::istringstream lines(find_text(then, "input_hashes"));
  std::string line;
  for (const InputFile& input : provenance.inputs) {
    if (input.hash.empty()) refuse(file, fmt::format("{} is a pipe, and may have changed", input.path));
    if (!std::getline(lines, line) || !line.starts_with(input.hash))
      refuse(file, fmt::format("{} has changed, or was not an input", input.path));
  }
  if (std::getline(lines, line)) refuse(file, "it was made from more input files");
}

EarlierRun find_earlier_run(const std::filesystem::path& output, const Provenance& provenance) {
  const bool is_partial = std::filesystem::exists(partial_path(output));
  if (!is_partial && !std::filesystem::exists(output)) return {};
  std::optional<ResultsFile> file;
  try {
    file.emplace(is_partial ? partial_path(output) : output);
  } catch (const InputError&) {
    // A run that was killed while it laid out its file had finished nothing.
    if (is_partial) return {};
    throw;
  }
  require_same_run(file->name(), file->attributes(), provenance);
  return {!is_partial, finished_statuses(*file)};
}

}  // namespace mase::inline results
