#pragma once

#include <optional>
#include <vector>

#include "islands.hpp"
#include "scheme.hpp"
#include "top_down/local_area.hpp"

namespace mase::inline top_down {

/// The scheme of Massignan, London, Camillo and Miranda (2019). Each area converges on its own, with the
/// voltages that its suppliers last estimated at its boundary held, and with the powers that its clients last
/// estimated as pseudo-measurements. A bottom-up pass gives the first powers; sweeps from the top then repeat
/// until no boundary voltage moves.
///
/// No voltage reading informs the areas above it, so this is not the optimum, and its statistics are
/// approximate. The start and the loads' pseudo-measurements are those of the exact scheme.
class TopDownEstimator final : public Scheme {
 public:
  TopDownEstimator(const Communicator& communicator, Layout layout, std::vector<AreaModel> areas,
                   bool with_flows = true);

  [[nodiscard]] bool reaches_optimum() const override { return false; }
  void set_up() override;

  /// The outcome's iterations are sweeps.
  Outcome solve(const SolveOptions& options) override;
  void compute_statistics() override;

 private:
  struct Progress {
    bool done = false;
    Outcome outcome;
    anderson::Mixer mixer;
    anderson::BySweep shares{};

    // Angle readings have any reference, so the island's rotation is one more unknown of the sweeps.
    double rotation = 0;
    double last_turn = 0;
    anderson::Piece rotations;

    void advance(SweepTotals sums, const SolveOptions& options);
  };

  /// Calls `work(area)` for the rank's areas of this depth, and passes on their messages.
  void run_stage(int depth, double AreaCost::*seconds, auto&& work);
  void sweep(const SolveOptions& options);
  void conclude();
  [[nodiscard]] Progress& progress_of(int area) { return progress_[islands_.of(first_area() + area)]; }

  bool at_optimum_ = false;  ///< The last solve asked for it, and so was not by sweeps.
  Islands islands_;
  TieMail mail_;
  std::vector<std::optional<LocalArea>> locals_;
  std::vector<std::vector<int>> stages_;  ///< The rank's areas, by depth.
  std::vector<Progress> progress_;        ///< By island.
  std::vector<SweepTotals> sums_;         ///< By area.
};

}  // namespace mase::inline top_down
