#include "run.hpp"

#include <fmt/format.h>

#include <set>

#include "results/results_file.hpp"
#include "support/raw_file.hpp"

namespace mase::api {

Communicator started(const v2::Communicator& communicator) {
  if (MpiSession::has_ended()) throw std::logic_error("mase is called after MPI_Finalize");
  // MPI can start only once in a process, so it runs until the exit.
  static const MpiSession session;
  MPI_Comm handle = communicator.handle ? MPI_Comm_f2c(*communicator.handle) : MPI_COMM_WORLD;
  if (handle == MPI_COMM_NULL || handle == MPI_Comm{})
    throw v2::InputError(
        "the communicator is null or unknown; call mase only on the ranks that belong to it");
  return Communicator(handle);
}

Provenance Run::provenance() const {
  return {context.command_line, context.options_text.value_or(joined(essentials, " ")), inputs};
}

void Run::tell(const std::string& message) try {
  if (world.is_first() && context.on_message && !callers_failure_) context.on_message(message);
} catch (...) {
  callers_failure_ = std::current_exception();
}

void Run::note(const Notes& notes) {
  std::set<std::string> seen;
  for (const std::string& note : notes) {
    if (seen.insert(note).second) tell("note: " + notes_.emplace_back(note));
  }
}

void Run::warn(const std::string& warning) {
  tell(notes_.emplace_back("warning: " + warning));
}

void Run::report(const v2::Progress& progress, const std::string& state, bool is_late) {
  Texts causes;
  std::exception_ptr failure;
  try {
    if (callers_failure_) std::rethrow_exception(std::exchange(callers_failure_, nullptr));
    if (context.on_progress) context.on_progress(progress);
    if (is_late) causes = {"the time limit"};
  } catch (const v2::Stopped& request) {
    causes = {request.what()};
  } catch (...) {
    causes = {"the caller's request"};
    failure = std::current_exception();
  }
  if (!world.any(!causes.empty())) return;
  causes = world.gather(causes);
  commit();
  if (failure) std::rethrow_exception(failure);
  throw v2::Stopped("stopped at " + std::ranges::min(causes) + state);
}

void Run::commit() {
  if (const auto results = open_results_.lock()) results->commit();
}

void Run::for_each_snapshot(const Series& series, const std::function<void(int)>& step) {
  const auto report_done = [&](int done, bool is_late) {
    report(
        {v2::Progress::Stage::snapshots, done, series.total},
        fmt::format(" after {} of {} snapshots{}", done, series.total, done > 0 ? series.how_to_resume : ""),
        is_late);
  };
  report_done(series.finished, false);
  double longest = 0;
  for (int snapshot = series.first; snapshot < series.total; ++snapshot) {
    const Stopwatch stopwatch;
    try {
      step(snapshot);
    } catch (const SharedFailure&) {
      commit();
      throw;
    }
    longest = std::max(longest, stopwatch.seconds());
    // The time limit waits for one new snapshot, so that a chain of runs always gets on.
    const bool may_stop = snapshot >= series.finished && snapshot + 1 < series.total;
    report_done(std::max(snapshot + 1, series.finished), may_stop && would_pass(series.time_limit, longest));
  }
}

ResultsWriter Run::open(Scheme& estimator, std::span<const Timestamp> timestamps,
                        const std::filesystem::path& output, ResultsOptions options) {
  memory_ = output.empty() ? std::make_shared<MemoryResults>() : nullptr;
  options.provenance = provenance();
  const std::string partial = partial_path(output).string();
  const std::shared_ptr<SharedResults> results =
      memory_ ? share_memory(estimator.communicator(), *memory_)
              : share_file(estimator.communicator(), output, options.resume,
                           {partial + ".bad-data", partial + ".zones", partial + ".sums"});
  open_results_ = results;
  return {estimator, timestamps, results, std::move(options)};
}

void Run::add_tables(std::vector<WholeColumn> columns, int snapshots) {
  if (!extra_) extra_ = std::make_shared<MemoryResults>();
  world.broadcast(columns);
  for (const WholeColumn& column : columns) extra_->write(column, snapshots);
}

v2::Results Run::finish(std::string summary, bool converged, const std::filesystem::path& output) {
  v2::Results::State tables{std::move(memory_), std::move(extra_)};
  if (context.with_tables && !output.empty())
    world.together([&] { tables.stored = std::make_shared<ResultsFile>(output); });
  const bool has_tables = context.with_tables && (tables.stored || tables.extra);
  world.broadcast(summary);
  world.broadcast(notes_);
  timings = {};
  if (callers_failure_) std::rethrow_exception(std::exchange(callers_failure_, nullptr));
  return {std::move(summary), std::exchange(notes_, {}), converged,
          has_tables ? std::make_shared<v2::Results::State>(tables) : nullptr};
}

}  // namespace mase::api

namespace mase::v2 {

std::string version() {
  return std::string(mase::version());
}

Communicator Communicator::self() {
  api::started({});
  return {MPI_Comm_c2f(MPI_COMM_SELF)};
}

int Communicator::rank() const {
  return api::started(*this).rank();
}

int Communicator::size() const {
  return api::started(*this).size();
}

}  // namespace mase::v2
