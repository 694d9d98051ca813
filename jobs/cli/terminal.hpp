#pragma once

#include "mase/v2.hpp"
#include "support/stopwatch.hpp"

// What the program shows and hears. All ranks may call these; only the first prints.

namespace mase::cli {

/// Until this is called, the process counts as the first rank.
void set_rank(int rank);

/// To standard output. Returns false once its reader has left, which is no failure.
bool print(std::string_view text);

/// One line on standard error, after "mase: ".
void tell(const std::string& text);

/// Makes SIGUSR1, a batch system's warning, a request to stop in place of the end of the process.
void note_warning_signal();

/// Shows a run's progress while it exists. In a run that `may_stop`, it passes SIGUSR1, SIGTERM and a
/// first SIGINT on as requests to stop.
class ProgressLog {
 public:
  ProgressLog(v2::Context& context, bool may_stop);
  ~ProgressLog();
  ProgressLog(const ProgressLog&) = delete;
  ProgressLog& operator=(const ProgressLog&) = delete;

 private:
  void follow(const v2::Progress& progress, const std::string& things);

  Stopwatch clock_;
  std::string followed_;  ///< What is being counted.
  int done_before_ = -1;
  double started_at_ = 0, shown_at_ = 0;
};

}  // namespace mase::cli
