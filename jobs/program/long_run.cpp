#include "long_run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <csignal>

namespace mase {
namespace {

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

}  // namespace

void note_warning_signal() {
  catch_signal(SIGUSR1, 0);
}

LongRun::LongRun(const Session& session, std::string steps, int done, int total,
                 std::optional<double> limit_seconds)
    : session_(&session),
      steps_(std::move(steps)),
      done_before_(done),
      done_(done),
      total_(total),
      limit_seconds_(limit_seconds),
      started_at_(session.clock.seconds()),
      stepped_at_(started_at_),
      shown_at_(started_at_) {
  if (total < 2) return;
  catch_signal(SIGTERM, 0);
  catch_signal(SIGINT, static_cast<int>(SA_RESETHAND));
}

LongRun::~LongRun() {
  // A batch system may repeat its signal while the files are being closed.
  if (received_signal != 0) return;
  std::signal(SIGTERM, SIG_DFL);
  std::signal(SIGINT, SIG_DFL);
}

void LongRun::advance(int done) {
  const double now = session_->clock.seconds();
  longest_step_ = std::max(longest_step_, now - stepped_at_);
  stepped_at_ = now;
  done_ = std::max(done_, done);

  // Ever more seldom, so that a day's log stays short.
  const double spent = now - started_at_;
  if (done_ == done_before_ || done_ == total_ || now - shown_at_ < std::clamp(spent / 10, 2.0, 600.0))
    return;
  shown_at_ = now;
  session_->tell(fmt::format("{} of {} {} done, about {} left", done_, total_, steps_,
                             duration_text(spent * (total_ - done_) / (done_ - done_before_))));
}

std::optional<std::string> LongRun::should_stop() const {
  constexpr double kLate = 0.5;
  const bool late =
      limit_seconds_ && done_ > done_before_ && session_->clock.seconds() + longest_step_ > *limit_seconds_;
  const double cause = session_->world.largest(std::max<double>(received_signal, late ? kLate : 0));
  if (cause == 0) return std::nullopt;
  return cause == kLate     ? "the time limit"
         : cause == SIGUSR1 ? "SIGUSR1"
         : cause == SIGTERM ? "SIGTERM"
                            : "SIGINT";
}

}  // namespace mase
