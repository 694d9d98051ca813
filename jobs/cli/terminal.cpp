#include "terminal.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <csignal>
#include <cstring>
#include <utility>

#include "summary.hpp"

namespace mase::cli {
namespace {

bool is_speaker = true;
std::atomic<int> received_signal{0};
static_assert(std::atomic<int>::is_always_lock_free);

void catch_signal(int number, int flags) {
  struct sigaction action {};
  action.sa_handler = [](int received) { received_signal = received; };
  action.sa_flags = SA_RESTART | flags;
  sigaction(number, &action, nullptr);
}

std::string duration_text(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", std::ceil(seconds));
  return seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

void stop_if_signalled() {
  if (const int number = received_signal; number != 0)
    throw v2::Stopped(number == SIGUSR1 ? "SIGUSR1" : number == SIGTERM ? "SIGTERM" : "SIGINT");
}

}  // namespace

void set_rank(int rank) {
  is_speaker = rank == 0;
}

bool print(std::string_view text) {
  if (!is_speaker) return true;
  if (std::fwrite(text.data(), 1, text.size(), stdout) == text.size() && std::fflush(stdout) == 0)
    return true;
  if (errno == EPIPE) return false;
  throw std::runtime_error(std::string("cannot write to standard output: ") + std::strerror(errno));
}

void tell(const std::string& text) {
  if (is_speaker) std::fputs(("mase: " + text + "\n").c_str(), stderr);
}

void note_warning_signal() {
  catch_signal(SIGUSR1, 0);
}

ProgressLog::ProgressLog(v2::Context& context, bool may_stop) {
  context.on_progress = [this, may_stop](const v2::Progress& progress) {
    constexpr double kQuietSeconds = 10;
    if (progress.stage == v2::Progress::Stage::passes && clock_.seconds() > kQuietSeconds)
      tell(fmt::format("pass {}: {}", progress.done, api::counted(progress.found, "cause")));
    if (progress.stage == v2::Progress::Stage::snapshots && may_stop && progress.total > 1)
      follow(progress, "snapshots");
    if (progress.stage == v2::Progress::Stage::zones)
      follow(progress, fmt::format("zones of round {}", progress.found));
    if (progress.stage == v2::Progress::Stage::search && may_stop) stop_if_signalled();
  };
}

ProgressLog::~ProgressLog() {
  // A batch system may repeat its signal while the files are being closed.
  if (received_signal != 0 || done_before_ < 0) return;
  std::signal(SIGTERM, SIG_DFL);
  std::signal(SIGINT, SIG_DFL);
}

void ProgressLog::follow(const v2::Progress& progress, const std::string& things) {
  const int done = progress.done, total = progress.total;
  const double now = clock_.seconds();
  if (std::exchange(followed_, things) != things) {
    started_at_ = shown_at_ = now;
    if (std::exchange(done_before_, done) < 0) {
      catch_signal(SIGTERM, 0);
      return catch_signal(SIGINT, static_cast<int>(SA_RESETHAND));
    }
  }
  if (done == total && progress.stage == v2::Progress::Stage::snapshots) return;
  // Ever more seldom, so that a day's log stays short.
  const double spent = now - started_at_;
  if (done > done_before_ && done < total && now - shown_at_ >= std::clamp(spent / 10, 2.0, 600.0)) {
    shown_at_ = now;
    tell(fmt::format("{} of {} {} done, about {} left", done, total, things,
                     duration_text(spent * (total - done) / (done - done_before_))));
  }
  stop_if_signalled();
}

}  // namespace mase::cli
