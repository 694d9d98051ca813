#pragma once

#include <cstdint>
#include <vector>

#include "estimation/estimator.hpp"
#include "estimation/observability.hpp"
#include "estimation/supplies.hpp"
#include "exchange.hpp"
#include "layout.hpp"

namespace mase::inline coordination {

/// What an area has cost so far.
struct AreaCost {
  double setup_seconds = 0;
  double solve_seconds = 0;
  double statistics_seconds = 0;
  std::int64_t rounds = 0;
};

/// What the schemes of coordination share: a rank's areas, their hierarchy, and the rounds of messages up and
/// down it. Every scheme takes its start and its observability from those rounds, and decides itself how the
/// areas reach an estimate.
class Scheme : public Estimator {
 public:
  /// `areas` are those that Assignment(layout, ranks) gives this rank.
  Scheme(const Communicator& communicator, Layout layout, std::vector<AreaModel> areas,
         bool with_flows = true);

  [[nodiscard]] const Communicator& communicator() const override { return communicator_; }
  [[nodiscard]] AreaIndex first_area() const override { return assignment_.first_of(communicator_.rank()); }
  [[nodiscard]] Workspace& workspace() override { return workspace_; }
  [[nodiscard]] AreaIndex island_of(AreaIndex area) const override;
  void load(std::span<const Sample> samples, double hour, PseudoPolicy policy) override;
  void set_up() override;
  void sweep_up(const std::function<void(int, Relay)>& work) override;
  void sweep_down(const std::function<void(int, Relay)>& work) override;
  [[nodiscard]] const Boundaries& boundaries() const override { return layout_.boundaries; }

  /// Estimator::areas(), with all of each solver.
  [[nodiscard]] std::span<AreaSolver> areas() { return areas_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const Assignment& assignment() const { return assignment_; }
  [[nodiscard]] const Hierarchy& hierarchy() const { return hierarchy_; }
  [[nodiscard]] std::span<const AreaCost> costs() const { return costs_; }
  [[nodiscard]] std::span<const std::int64_t> bytes_sent() const { return exchange_.bytes_sent(); }

 protected:
  /// Gauss-Newton by rounds over the hierarchy, and the variances at its optimum.
  Outcome solve_by_rounds(const SolveOptions& options);
  void compute_statistics_by_rounds();

  /// One round of the same command on every island.
  void round(const Command& command);

  /// The variances, after a round that goes down in this way.
  void find_variances(Command::Down down);

  /// After set_up(): whether generators carry any island in this snapshot.
  [[nodiscard]] bool has_carriers();

  /// Combines the islands' outcomes.
  [[nodiscard]] Outcome summarise() const;

  /// For a scheme with steps of its own: leaves the start of the iteration in the areas' estimates, with the
  /// rows weighed. Returns whether anything is unobservable. The scheme must keep the sources' angles as they
  /// are left: where these are unknown, the rounds go on to the optimum to find them.
  [[nodiscard]] bool find_start(const SolveOptions& options);

  /// Corrects the outcome of an estimate with anchored legs.
  [[nodiscard]] Outcome discount_anchors(Outcome outcome);

  [[nodiscard]] PseudoPolicy policy() const { return policy_; }
  [[nodiscard]] std::span<std::int64_t> edit_bytes_sent() { return exchange_.bytes_sent(); }
  [[nodiscard]] AreaCost& cost_of(int area) { return costs_[area]; }
  [[nodiscard]] int area_count() const { return static_cast<int>(areas_.size()); }

 private:
  /// Rounds until every island's root has stopped.
  void iterate(SolveOptions options);
  void run_round();
  void arrange();
  void covariance_pass();
  void start_without_pseudo(const SolveOptions& options);
  void probe_observability();
  [[nodiscard]] bool any_area(bool (*holds)(const AreaSolver&)) const;

  Communicator communicator_;
  Layout layout_;
  Assignment assignment_;
  std::vector<AreaSolver> areas_;
  std::vector<AreaCost> costs_;
  std::vector<char> stopped_;
  Workspace workspace_;
  PseudoPolicy policy_ = PseudoPolicy::load_model;
  Observability observability_ = Observability::whole;  ///< Of this snapshot.
  Supplies supplies_;
  bool knows_carriers_ = false;
  bool must_start_cold_ = false;
  std::vector<Complex> multipliers_;

  bool arranged_ = false;
  std::vector<Contact> contacts_;
  Hierarchy hierarchy_;
  Exchange exchange_;
  Mail<Order> orders_;
  Mail<Report> reports_;
  Mail<CovarianceRoot> covariance_roots_;
  Mail<std::vector<Complex>> relays_;
};

}  // namespace mase::inline coordination
