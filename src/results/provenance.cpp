#include "results/provenance.hpp"

#include <fmt/format.h>

#include <sstream>

#include "results/checksums.hpp"
#include "support/errors.hpp"
#include "support/raw_file.hpp"
#include "support/undo_file.hpp"

namespace mase::inline results {
namespace {

constexpr std::string_view kNoHash = "----------------";

[[noreturn]] void refuse(const std::string& file, std::string_view cause) {
  throw InputError(file, 0,
                   fmt::format("cannot resume, since {}; run without --resume to start again", cause));
}

/// Calls `read` with the earlier run's file, and adds the remedy to its complaints about that file.
template <class Read>
auto read_to_resume(const std::filesystem::path& path, const Read& read) try {
  return read(ResultsFile(path));
} catch (const InputError& error) {
  throw InputError(fmt::format("cannot resume from {}; run without --resume to start again", error.what()));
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

EarlierRun read_earlier_run(const std::filesystem::path& output, const Provenance& provenance) {
  const std::filesystem::path partial = partial_path(output);
  EarlierRun earlier{.complete = !std::filesystem::exists(partial)};
  if (earlier.complete && !std::filesystem::exists(output)) return {};
  if (!earlier.complete && can_undo(partial)) {
    // The run was killed while it added its last tables.
    const OutputLock lock(output);
    undo(partial);
  }
  const std::filesystem::path& path = earlier.complete ? output : partial;
  const std::vector<Attribute> then = read_to_resume(path, [&](const ResultsFile& file) {
    earlier.statuses = finished_statuses(file);
    earlier.has_checksums = has_checksums(file);
    if (earlier.complete && earlier.statuses.size() != file.column("snapshots/status").rows)
      throw InputError(file.name(), 0, "it has unfinished snapshots");
    return file.attributes();
  });
  require_same_run(path.string(), then, provenance);
  return earlier;
}

int count_whole_snapshots(const std::filesystem::path& output, const EarlierRun& earlier, int rank,
                          int ranks) {
  const auto finished = static_cast<int>(earlier.statuses.size());
  if (!earlier.has_checksums) return finished;
  return read_to_resume(earlier.complete ? output : partial_path(output), [&](const ResultsFile& file) {
    const std::vector<int> damaged = damaged_snapshots(file, finished, rank, ranks);
    if (earlier.complete && !(damaged.empty() && damaged_objects(file, rank, ranks).empty()))
      throw InputError(file.name(), 0, "it differs from its checksums, and mase check says where");
    return damaged.empty() ? finished : damaged.front();
  });
}

EarlierRun find_earlier_run(const std::filesystem::path& output, const Provenance& provenance) {
  EarlierRun earlier = read_earlier_run(output, provenance);
  earlier.statuses.resize(count_whole_snapshots(output, earlier, 0, 1));
  return earlier;
}

}  // namespace mase::inline results
