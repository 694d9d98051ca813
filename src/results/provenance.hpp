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

  void serialize(auto& archive) { archive(complete, statuses); }
};

/// Looks at the output's partial file, else at the output. A run on other inputs or with other options is an
/// InputError.
EarlierRun find_earlier_run(const std::filesystem::path& output, const Provenance& provenance);

}  // namespace mase::inline results
