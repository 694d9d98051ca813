#pragma once

#include "support/program.hpp"

namespace mase::test {

/// Runs the program with a library of tests/stand_ins, and with `settings` such as "MPI_FAULT=no-start".
inline Ended run_with(const std::string& stand_in, const Words& settings, const Words& arguments,
                      int ranks = 0) {
  const std::filesystem::path build = std::filesystem::path(mase_command({}).front()).parent_path();
  // The address sanitizer would insist on being the first library.
  Words prefix{"env", "LD_PRELOAD=" + (build / "tests" / (stand_in + ".so")).string(),
               "ASAN_OPTIONS=detect_leaks=0:verify_asan_link_order=0"};
  prefix.insert(prefix.end(), settings.begin(), settings.end());
  Words command = mase_command(arguments, ranks);
  command.insert(command.end() - std::ssize(arguments) - 1, prefix.begin(), prefix.end());
  return Process(command).wait();
}

}  // namespace mase::test
