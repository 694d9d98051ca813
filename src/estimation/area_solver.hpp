#pragma once

#include <span>
#include <vector>

#include "estimation/area_estimate.hpp"
#include "estimation/fronts/front_builder.hpp"
#include "estimation/iteration.hpp"
#include "estimation/observations.hpp"
#include "estimation/source_block.hpp"
#include "measurement/settings.hpp"

namespace mase::inline estimation {

/// Memory that all areas of a rank use in turn.
struct Workspace {
  FrontBuilder builder;
  Scratch scratch;
  std::vector<Block> child_triangles;
  std::vector<double*> child_roots;
  std::vector<int> child_samples;
  std::vector<double> padded;
};

/// What an analysis reads and changes of an area, whichever scheme estimates it.
class AreaState {
 public:
  explicit AreaState(AreaModel model) : model_(std::move(model)) {}
  AreaState(AreaState&&) = default;
  virtual ~AreaState() = default;

  [[nodiscard]] const AreaModel& model() const { return model_; }
  [[nodiscard]] const AreaEstimate& estimate() const { return estimate_; }
  [[nodiscard]] AreaEstimate& estimate() { return estimate_; }
  [[nodiscard]] const Observations& observations() const { return observations_; }
  [[nodiscard]] Observations& observations() { return observations_; }

  /// For changing taps, lengths, primitive models or states: the next set-up builds the area again.
  [[nodiscard]] Network& edit_network();
  [[nodiscard]] bool needs_setup() const { return needs_setup_; }

  /// Where a cold start puts what no reading gives.
  struct Start {
    double generation_share = 1;  ///< Of its assumed power.
    double infeed_radians = 0;    ///< Ahead of the model's angle.
  };

  /// Until the next snapshot.
  void start_from(Start start) {
    observations_.start_generation_at(start.generation_share);
    infeed_radians_ = start.infeed_radians;
  }

  /// Whether this snapshot has a reading of the terminal's tap.
  [[nodiscard]] bool has_tap_reading(ElementIndex transformer, int terminal) const;

  /// An island's root has its sources, as they were in the last round; other areas have none.
  [[nodiscard]] const SourceBlock& sources() const { return sources_; }

  /// At a root: makes the unbalance of the sources' angles unknown for this snapshot, as angle readings do.
  void free_unbalance() { frees_unbalance_ = factor_is_stale_ = true; }
  [[nodiscard]] bool frees_unbalance() const { return frees_unbalance_; }

  // After a set-up.
  [[nodiscard]] const FrontTree& tree() const { return tree_; }
  [[nodiscard]] const Equivalent& equivalent() const { return equivalent_; }
  [[nodiscard]] std::span<const Equivalent> children() const { return children_; }

  /// How often the fronts have been built, for whoever keeps something that depends on the same.
  [[nodiscard]] int builds() const { return builds_; }

  /// At a root: replaces the model's EMFs, one for each node of the equivalent, and fixes the rotation and
  /// those that `held` marks in place of estimating them.
  virtual void hold_sources(std::span<const Complex> emf, std::span<const char> held) = 0;

  /// After the statistics: the covariance of each row's estimate with that of the sum of the rows times
  /// `factors`. Excluded rows count like the others. The two spans may be the same.
  virtual void covary(std::span<const double> factors, std::span<double> covariances,
                      Workspace& workspace) = 0;

  /// The same across areas, as a sweep up and then a sweep down. `slopes` are a copy of jacobian(), which
  /// itself lasts only until the workspace is used again.
  [[nodiscard]] virtual std::span<const Slope> jacobian(Workspace& workspace) const = 0;
  virtual void covary_up(std::span<const Slope> slopes, std::span<const double> factors, Relay relay,
                         Workspace& workspace) = 0;
  virtual void covary_down(std::span<const Slope> slopes, std::span<double> covariances, Relay relay,
                           Workspace& workspace) = 0;

 protected:
  AreaModel model_;
  Observations observations_;
  AreaEstimate estimate_;
  bool needs_setup_ = true;
  int builds_ = 0;
  std::vector<Equivalent> children_;
  FrontTree tree_;
  Equivalent equivalent_;
  Settings settings_;
  SourceBlock sources_;
  double infeed_radians_ = 0;
  bool frees_unbalance_ = false;
  bool factor_is_stale_ = true;
};

/// The weighted least squares of one area. It knows its neighbours only by their messages, and nothing of
/// ranks. A null parent message makes it the root of its island.
class AreaSolver final : public AreaState {
 public:
  /// Without `with_flows` the estimate has no branch currents, which saves their memory.
  AreaSolver(AreaModel model, bool with_flows) : AreaState(std::move(model)), with_flows_(with_flows) {}

  /// Takes a snapshot, with a sample for each of the area's channels.
  void load(std::span<const Sample> samples, std::span<const Complex> multipliers, PseudoPolicy policy);

  /// Builds the fronts, unless nothing that they depend on has changed.
  void set_up(const Boundaries& boundaries, std::span<const SharedBusIndex> kept,
              std::span<const Equivalent* const> children, Workspace& workspace);

  void hold_sources(std::span<const Complex> emf, std::span<const char> held) override;

  /// At a root, after set_up(): how the EMFs belong together, one for each node of the equivalent.
  void place_sources(std::vector<SourceBlock::Place> places) { source_places_ = std::move(places); }

  /// At a root: the first command of a solve.
  void begin(const SolveOptions& options);

  /// At a root: a command of the caller's own, for a single round.
  void command(const Command& command) { command_ = command; }

  // One round. After descend(), the area is finished if command().up is `stop`, and must ascend otherwise.
  void descend(const Order* from_parent, std::span<Order* const> to_children, Workspace& workspace);
  void ascend(std::span<const Report* const> from_children, Report* to_parent, Workspace& workspace);
  [[nodiscard]] const Command& command() const { return command_; }

  /// Fills the estimate's solution and readings from the state.
  void recover(Workspace& workspace);

  /// The end of recover(), for a scheme that has filled the solution and the sums of each row's terms itself:
  /// marks what is de-energised or cut off, and drops the old variances.
  void complete_estimate();

  /// Makes the next round of `currents` take the legs' currents from the estimate's solution, and a root its
  /// EMFs: for statistics at a state that another scheme found.
  void adopt_solution(std::span<const Complex> emf);

  /// Fills the estimate's variances. The factor should be that of the present state.
  void covariance_pass(const CovarianceRoot* from_parent, std::span<CovarianceRoot* const> to_children,
                       Workspace& workspace);

  void covary(std::span<const double> factors, std::span<double> covariances, Workspace& workspace) override;
  [[nodiscard]] std::span<const Slope> jacobian(Workspace& workspace) const override;
  void covary_up(std::span<const Slope> slopes, std::span<const double> factors, Relay relay,
                 Workspace& workspace) override;
  void covary_down(std::span<const Slope> slopes, std::span<double> covariances, Relay relay,
                   Workspace& workspace) override;

  /// Lists what this area will touch in a round, to be fetched while an area of `fronts_before` fronts runs
  /// it.
  void announce(const Command& command, std::size_t fronts_before, Lookahead& lookahead) const;

  [[nodiscard]] std::size_t memory_bytes() const;

 private:
  [[nodiscard]] std::span<Complex> boundary(std::vector<Complex>& slots) const {
    return {slots.data() + tree_.root().outer_slot, static_cast<std::size_t>(tree_.root().outer)};
  }
  void move_sources();
  [[nodiscard]] SourceBlock::Freedoms source_freedoms(const Totals& totals) const;
  void evaluate(Workspace& workspace);
  void apply_changes(double share);
  void gather_currents(Totals& totals, Workspace& workspace);
  [[nodiscard]] int most_extra_rows() const;
  bool extra_row(const Slope& slope, double estimate, Slope& extra) const;
  double linearize(bool with_slopes, Scratch& scratch) const;
  void list_slopes(Scratch& scratch) const;
  Block factor(std::span<const Report* const> from_children, Workspace& workspace);

  bool with_flows_;
  std::vector<SharedBusIndex> kept_;

  std::vector<Complex> state_;    ///< By slot.
  std::vector<Complex> changes_;  ///< The last step, by slot.
  std::vector<double> substitutions_;
  std::vector<double> reduced_gradients_;
  bool adopting_ = false;
  int singular_ = 0;
  double squared_move_ = 0;
  double drift_ = 0;  ///< How far voltages have moved since the factor, pu.
  Command command_;
  CovarianceRoot boundary_root_;

  // At a root.
  bool has_state_ = false;
  std::vector<char> sources_held_;
  std::vector<SourceBlock::Place> source_places_;
  std::vector<Complex> model_emf_;
  Iteration iteration_;
};

}  // namespace mase::inline estimation
