#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "estimation/messages.hpp"
#include "results/column.hpp"
#include "support/hashes.hpp"

namespace mase::inline results {

/// What a results file was made from.
struct Provenance {
  std::string command_line;
  std::string options;  ///< Those that the results depend on.
  std::vector<InputFile> inputs;

  /// For the file's root, with the versions of the format and of the program.
  [[nodiscard]] std::vector<Attribute> attributes() const;
};

std::string_view version();

/// Refuses to resume from `file`, which has the attributes `then`, with other inputs or options.
void require_same_run(const std::string& file, const std::vector<Attribute>& then,
                      const Provenance& provenance);

/// How far an earlier run has come.
struct EarlierRun {
  bool complete = false;
  std::vector<Status> statuses;  ///< Of its finished snapshots, which are the first ones.
  bool has_checksums = false;

  void serialize(auto& archive) { archive(complete, statuses, has_checksums); }
};

/// Looks at the output's partial file, else at the output, and takes it at its word. A file that cannot be
/// read, or is of other inputs or options, is an InputError.
EarlierRun read_earlier_run(const std::filesystem::path& output, const Provenance& provenance);

/// How many finished snapshots come before the first that differs from its checksum. Damage to a complete
/// file is an InputError. Ranks can share the reading, and then take the least of their answers.
int count_whole_snapshots(const std::filesystem::path& output, const EarlierRun& earlier, int rank,
                          int ranks);

/// Both of these on one rank: the earlier run, as far as it is whole.
EarlierRun find_earlier_run(const std::filesystem::path& output, const Provenance& provenance);

}  // namespace mase::inline results
