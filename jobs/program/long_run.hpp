#pragma once

#include <optional>
#include <string>

#include "command.hpp"

namespace mase {

/// Makes SIGUSR1, a batch system's warning, a request to stop in place of the end of the process.
void note_warning_signal();

/// Shows the progress of a run of many steps, and says when it should stop. While it exists, SIGTERM and a
/// first SIGINT are requests to stop too.
class LongRun {
 public:
  /// `steps` is a plural, such as "snapshots". The time limit counts from the start of the program.
  LongRun(const Session& session, std::string steps, int done, int total,
          std::optional<double> limit_seconds = {});
  ~LongRun();
  LongRun(const LongRun&) = delete;
  LongRun& operator=(const LongRun&) = delete;

  /// After each step, with the number that are done now.
  void advance(int done);

  /// All ranks call it between steps. Returns the cause, or nothing. The time limit waits for one new step,
  /// so that a chain of runs always gets on.
  [[nodiscard]] std::optional<std::string> should_stop() const;

 private:
  const Session* session_;
  std::string steps_;
  int done_before_;
  int done_;
  int total_;
  std::optional<double> limit_seconds_;
  double started_at_;
  double stepped_at_;
  double shown_at_;
  double longest_step_ = 0;
};

}  // namespace mase
