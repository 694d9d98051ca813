#pragma once

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

#include "results/results_file.hpp"
#include "support/files.hpp"

namespace mase::test {

using Words = std::vector<std::string>;

struct Ended {
  int status = -1;  ///< 128 plus the signal, if one ended it.
  std::string out;
  std::string err;

  /// The lines of `err` that mase wrote, without its notes and without what mpirun adds.
  [[nodiscard]] Words messages() const;
};

/// A process of our own, with its output in files. It is stopped on destruction, if it still runs.
class Process {
 public:
  explicit Process(const Words& command);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  [[nodiscard]] pid_t id() const { return id_; }

  /// Throws if it takes longer, as a hang would.
  Ended wait(double most_seconds = 240);

 private:
  Scratch scratch_;
  pid_t id_ = -1;
};

/// The command that runs the built program: alone if `ranks` is 0, else under mpirun.
Words mase_command(const Words& arguments, int ranks = 0);
Ended run_mase(const Words& arguments, int ranks = 0);

/// Runs the data folder's check_case.py on one of its folders, such as "cases/ieee13".
Ended check_case(const std::string& folder, const std::filesystem::path& results);

/// The network that a folder of the data names in its case.json.
std::filesystem::path network_of(const std::string& folder);

/// The largest difference between the voltage phasors of two results, in pu.
double voltage_distance(const ResultsFile& one, const ResultsFile& other, int snapshot = 0);

}  // namespace mase::test
