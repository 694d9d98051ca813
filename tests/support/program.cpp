#include "support/program.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <sstream>
#include <thread>

#include "support/numbers.hpp"
#include "support/stopwatch.hpp"

namespace mase::test {

Words Ended::messages() const {
  Words found;
  std::istringstream lines(err);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with("mase: ") && !line.starts_with("mase: note: ")) found.push_back(line);
  }
  return found;
}

Process::Process(const Words& command) {
  std::vector<char*> arguments;
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, scratch_.path("out").c_str(), O_WRONLY | O_CREAT,
                                   0600);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, scratch_.path("err").c_str(), O_WRONLY | O_CREAT,
                                   0600);
  const int error = posix_spawnp(&id_, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot start " + command[0]);
}

// mpirun takes its ranks with it at SIGTERM, but not at SIGKILL.
Process::~Process() {
  for (const int signal : {SIGTERM, SIGKILL}) {
    if (id_ < 0) return;
    kill(id_, signal);
    try {
      wait(5);
    } catch (const std::runtime_error&) {
      continue;
    }
  }
}

Ended Process::wait(double most_seconds) {
  int status = 0;
  const Stopwatch waited;
  while (waitpid(id_, &status, WNOHANG) == 0) {
    if (waited.seconds() > most_seconds)
      throw std::runtime_error("a process hangs: " + read_file(scratch_.path("err")));
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  id_ = -1;
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), read_file(scratch_.path("out")),
          read_file(scratch_.path("err"))};
}

Words mase_command(const Words& arguments, int ranks) {
  Words command;
  if (ranks > 0) {
    // As root, on more ranks than cores, without a search for networks or a pause after a failure.
    command = {"env",
               "OMPI_ALLOW_RUN_AS_ROOT=1",
               "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
               "OMPI_MCA_rmaps_base_oversubscribe=1",
               "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe",
               "OMPI_MCA_mpi_yield_when_idle=1",
               "OMPI_MCA_pml=ob1",
               "OMPI_MCA_odls_base_sigkill_timeout=0",
               MASE_MPIEXEC,
               "--bind-to",
               "none",
               "-n",
               std::to_string(ranks)};
  }
  command.emplace_back(MASE_PROGRAM);
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

Ended run_mase(const Words& arguments, int ranks) {
  return Process(mase_command(arguments, ranks)).wait();
}

Ended check_case(const std::string& folder, const std::filesystem::path& results) {
  return Process({"/usr/bin/python3", data_folder() / "check_case.py", data_folder() / folder, results})
      .wait();
}

std::filesystem::path network_of(const std::string& folder) {
  const std::string text = read_file(data_folder() / folder / "case.json");
  const std::size_t start = text.find('"', text.find(':', text.find("\"network\""))) + 1;
  const std::string name = text.substr(start, text.find('"', start) - start);
  const std::filesystem::path own = data_folder() / folder / name;
  return std::filesystem::exists(own) ? own : data_folder() / "networks" / name;
}

double voltage_distance(const ResultsFile& one, const ResultsFile& other, int snapshot) {
  if (one.texts("nodes/name") != other.texts("nodes/name")) return kInfinity;
  const auto phasors = [&](const ResultsFile& file) {
    const std::vector<double> v = file.numbers("nodes/v", {snapshot});
    const std::vector<double> angles = file.numbers("nodes/angle", {snapshot});
    std::vector<Complex> all;
    for (std::size_t n = 0; n < v.size(); ++n)
      all.push_back(v[n] * std::exp(Complex(0, angles[n] * kRadiansPerDegree)));
    return all;
  };
  const std::vector<Complex> a = phasors(one);
  const std::vector<Complex> b = phasors(other);
  const std::vector<double> bases = one.numbers("nodes/base");
  double largest = 0;
  for (std::size_t n = 0; n < a.size(); ++n) {
    if (std::isnan(a[n].real()) != std::isnan(b[n].real())) return kInfinity;
    largest = std::fmax(largest, std::abs(a[n] - b[n]) / bases[n]);
  }
  return largest;
}

}  // namespace mase::test
