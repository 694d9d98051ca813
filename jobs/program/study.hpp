#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "analysis/simulation/testbed.hpp"
#include "inputs.hpp"

namespace mase {

/// `mase study NAME NETWORK`. Each study has a file in studies/, with a CommandEntry named "study NAME", and
/// a line in the table of commands/study.cpp.
class Study : public Subcommand {
 public:
  /// Adds NETWORK, --draws and --seed to the study's own options.
  void declare(Options& options) final;

  /// Every rank reads the network.
  ExitStatus run(const Session& session) final;

 protected:
  explicit Study(int usual_draws) : draws_(usual_draws) {}

  virtual void declare_own(Options& options) = 0;

  /// On all ranks: runs the draws and prints the table.
  virtual void conduct(const Session& session, const Testbed& testbed) = 0;

  [[nodiscard]] int draws() const { return draws_; }
  [[nodiscard]] std::uint64_t seed() const { return seed_; }

 private:
  Inputs inputs_;
  int draws_;
  std::uint64_t seed_ = 1;
};

/// The study that a command line asks for, or null.
const CommandEntry* find_study(std::span<const std::string> words);

/// Rows of cells in aligned columns: the first to the left, and the others to the right.
std::string study_table(std::span<const std::vector<std::string>> rows);

}  // namespace mase
