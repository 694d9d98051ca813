#pragma once

#include <memory>
#include <vector>

#include "centralized/area_block.hpp"
#include "islands.hpp"
#include "scheme.hpp"

namespace mase::inline centralized {

/// The optimum from one augmented (Hachtel) system for the whole network, which the ranks assemble from their
/// areas and MUMPS factors: the baseline, and an independent check. It shares the start, the rows and the
/// step control with the exact scheme, whose fronts also give the statistics at its solution.
class CentralizedEstimator final : public Scheme {
 public:
  /// The start needs the series currents, so the estimates always have flows. Without PETSc, all ranks
  /// throw the SharedFailure of an InputError.
  CentralizedEstimator(const Communicator& communicator, Layout layout, std::vector<AreaModel> areas,
                       bool /*with_flows*/ = true);

  void set_up() override;
  Outcome solve(const SolveOptions& options) override;
  void compute_statistics() override;

 private:
  /// The islands share the factor, but each controls its own steps.
  struct Progress {
    Iteration iteration;
    Command command;
    Totals totals;
  };

  [[nodiscard]] std::vector<std::int64_t> number_unknowns(std::int64_t& owned) const;
  void build_system();
  void run_round();
  [[nodiscard]] bool factor();
  [[nodiscard]] Progress& progress_of(int area) { return progress_[islands_.of(first_area() + area)]; }
  [[nodiscard]] std::span<double> slots_of(int area) {
    return std::span(slots_).subspan(first_slots_[area], blocks_[area].slots());
  }

  Islands islands_;
  std::vector<AreaBlock> blocks_;
  std::vector<int> first_slots_;  ///< By area.
  std::unique_ptr<SparseSystem> system_;
  std::vector<double> values_;
  std::vector<double> slots_;
  std::vector<Progress> progress_;  ///< By island.
  std::vector<Totals> totals_;      ///< By area.
  bool has_factor_ = false;
};

}  // namespace mase::inline centralized
