#pragma once

#include <exception>

#include "communicator.hpp"
#include "options.hpp"
#include "output/results_writer.hpp"
#include "support/errors.hpp"
#include "support/stopwatch.hpp"

struct mase::v2::Results::State {
  std::shared_ptr<const ResultsSource> stored;  ///< What a results file holds; null if there is none.
  std::shared_ptr<const ResultsSource> extra;   ///< Tables that no results file holds; likewise.

  /// In place of `stored`, and opened for each use: HDF5 lets no run of this process finish a file that is
  /// open.
  std::filesystem::path partial_file{};
};

namespace mase::api {

/// Thrown outside Communicator::together(), so the ranks have not agreed on it.
struct UnsharedInputError : v2::InputError {
  using v2::InputError::InputError;
};

template <class Work>
auto with_public_errors(const Work& work) try {
  return work();
} catch (const SharedFailure& failure) {
  if (failure.is_input()) throw v2::InputError(failure.what());
  throw v2::Error(failure.what());
} catch (const InputError& error) {
  throw UnsharedInputError(error.what());
}

/// Starts MPI if it does not run yet.
Communicator started(const v2::Communicator& communicator);

/// What every workflow runs in: its ranks, its line to the caller, and its results. All ranks make each call.
/// Work that may fail on some of them belongs in Communicator::together() or on_first(), so that they stop
/// together, with one message.
class Run {
  PrivateCommunicator own_;

 public:
  template <class Options>
  Run(const v2::Context& caller, const Options& options)
      : own_(started(caller.communicator)), context(caller) {
    world.together([&] { essentials = checked(options).essentials(); });
  }

  const Communicator& world = *own_;
  const v2::Context context;
  Texts essentials;               ///< The options on which the results depend.
  std::vector<InputFile> inputs;  ///< On the first rank, once they are read.
  Timings timings;

  [[nodiscard]] Provenance provenance() const;

  // Only the first rank's words count. Notes and warnings are also returned with the results.
  void tell(const std::string& message);
  void note(const Notes& notes);
  void warn(const std::string& warning);

  /// Calls the caller's on_progress. If any rank is to stop, all throw; `state` then ends the message.
  void report(const v2::Progress& progress, const std::string& state = "", bool is_late = false);

  /// Whether so many further seconds would pass the limit.
  [[nodiscard]] bool would_pass(std::optional<v2::Seconds> limit, double seconds) const {
    return limit && clock_.seconds() + seconds > limit->count();
  }

  /// The snapshots [first, total), of which those before `finished` are only repeated to warm the solver up.
  struct Series {
    int total = 0;
    int first = 0;
    int finished = 0;
    std::optional<v2::Seconds> time_limit{};
    std::string how_to_resume{};
  };

  /// The one loop over snapshots: calls `step` for each, and reports the progress.
  void for_each_snapshot(const Series& series, const std::function<void(int)>& step);

  /// Writes to `output`, or to memory if it is empty.
  ResultsWriter open(Scheme& estimator, std::span<const Timestamp> timestamps,
                     const std::filesystem::path& output, ResultsOptions options);

  /// The first rank's columns become tables that no results file holds. See MemoryResults::write().
  void add_tables(std::vector<WholeColumn> columns, int snapshots = 0);

  /// With the first rank's summary, and the tables of `output` or of memory. The run can then serve again.
  v2::Results finish(std::string summary, bool converged = true, const std::filesystem::path& output = {});

  [[nodiscard]] const MemoryResults& extra_tables() const { return *extra_; }

 private:
  /// Keeps the snapshots that the open writer has, if there is one, before the run ends early.
  void commit();

  Stopwatch clock_;
  Notes notes_;
  std::exception_ptr callers_failure_;  ///< From a callback. It waits until the other ranks can be told.
  std::shared_ptr<MemoryResults> memory_, extra_;
  std::weak_ptr<SharedResults> open_results_;
};

/// The body of a public workflow: `work(run)`, with its options checked and its errors made public.
template <class Options, class Work>
auto conduct(const v2::Context& context, const Options& options, const Work& work) {
  return with_public_errors([&] {
    Run run(context, options);
    return work(run);
  });
}

}  // namespace mase::api
