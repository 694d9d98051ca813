#include "check_results.hpp"

#include <fmt/format.h>

#include <fstream>

#include "inputs.hpp"
#include "results/checksums.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

bool starts_as_hdf5(const std::filesystem::path& path) {
  constexpr std::string_view kSignature = "\x89HDF\r\n\x1a\n";
  std::string start(kSignature.size(), '\0');
  // A pipe could not be read a second time.
  if (std::error_code absent; is_regular_file(path, absent))
    std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start == kSignature;
}

}  // namespace

bool names_results(Run& run, const v2::Network& given) {
  const std::filesystem::path& path = given.state->file;
  bool is_results = false;
  run.world.on_first([&] {
    is_results = path.extension() == ".h5" || path.extension() == ".partial" || starts_as_hdf5(path);
  });
  return run.world.any(is_results);
}

v2::Results check_results(Run& run, const v2::Network& given, const v2::Readings& readings) {
  const std::filesystem::path& path = given.state->file;
  const bool is_partial = path.extension() == ".partial";
  Texts statuses, objects;
  std::vector<int> snapshots;
  bool is_checked = false;
  run.world.on_first([&] {
    if (!readings.files.empty() || !readings.tables.empty())
      throw InputError(path.string(), 0, "a results file is checked by itself; leave out the readings");
    statuses = ResultsFile(path).texts("snapshots/status");
  });
  run.world.broadcast(statuses);
  const auto finished = static_cast<int>(
      is_partial ? std::ranges::find(statuses, kUnfinished) - statuses.begin() : std::ssize(statuses));
  run.world.together([&] {
    const ResultsFile file(path);
    is_checked = has_checksums(file);
    if (is_checked) snapshots = damaged_snapshots(file, finished, run.world.rank(), run.world.size());
    if (is_checked && !is_partial) objects = damaged_objects(file, run.world.rank(), run.world.size());
  });

  Texts places = run.world.gather(objects);
  std::ranges::sort(places);
  for (const int snapshot : run.world.gather(snapshots))
    places.push_back(fmt::format("snapshot {}", snapshot));
  if (!places.empty()) {
    NameList damaged;
    for (const std::string& place : places) damaged.add(kMostShown, [&] { return place; });
    throw SharedFailure(
        fmt::format("{}: it differs from its checksums in {}; {}", path.string(), listed(damaged),
                    is_partial ? "--resume estimates those snapshots again" : "restore it, or run again"),
        true);
  }
  return run.finish(summary_line("Snapshots", fmt::format("{} of {} finished", finished, statuses.size())) +
                    summary_line("Checksums", !is_checked  ? "none, since an earlier release began the file; "
                                                             "nothing is proved"
                                              : is_partial ? "the finished snapshots are whole"
                                                           : "the file is whole"));
}

}  // namespace mase::api
