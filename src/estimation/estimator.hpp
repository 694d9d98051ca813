#pragma once

#include <functional>
#include <span>
#include <vector>

#include "estimation/area_solver.hpp"
#include "estimation/communicator_base.hpp"

namespace mase::inline estimation {

/// Areas as a range, whatever type of solver each is.
class AreaStates {
 public:
  struct Iterator {
    AreaState* const* at;
    AreaState& operator*() const { return **at; }
    void operator++() { ++at; }
    bool operator==(const Iterator&) const = default;
  };

  explicit AreaStates(std::span<AreaState* const> areas) : areas_(areas) {}

  [[nodiscard]] Iterator begin() const { return {areas_.data()}; }
  [[nodiscard]] Iterator end() const { return {areas_.data() + areas_.size()}; }
  [[nodiscard]] std::size_t size() const { return areas_.size(); }
  AreaState& operator[](std::size_t place) const { return *areas_[place]; }

 private:
  std::span<AreaState* const> areas_;
};

/// The estimator of a whole network, as one rank sees it: what analyses work through. All ranks of the
/// communicator call load(), solve() and compute_statistics() together; in between, each reads and changes
/// its own areas.
class Estimator {
 public:
  virtual ~Estimator() = default;

  [[nodiscard]] virtual const CommunicatorBase& communicator() const = 0;

  /// This rank's areas, which are consecutive.
  [[nodiscard]] AreaStates areas() { return AreaStates(states_); }
  [[nodiscard]] virtual AreaIndex first_area() const = 0;
  [[nodiscard]] virtual Workspace& workspace() = 0;

  /// The area's place in areas(); -1 if another rank has it.
  [[nodiscard]] int place_of(AreaIndex area) {
    const int place = area - first_area();
    return place >= 0 && place < std::ssize(areas()) ? place : -1;
  }

  /// After set_up(): the root of any area's island. No reading says anything about another island.
  [[nodiscard]] virtual AreaIndex island_of(AreaIndex area) const = 0;

  /// Takes a snapshot: the samples of this rank's areas' channels, area after area, and its hour for the load
  /// shapes (NaN for nominal loads).
  virtual void load(std::span<const Sample> samples, double hour, PseudoPolicy policy) = 0;

  /// Brings the fronts up to date with the settings and with edits to the areas' networks. solve() does it
  /// too; calling it first keeps its time apart.
  virtual void set_up() = 0;

  /// Estimates, and fills each area's AreaEstimate but for the variances. Returns the worst status and most
  /// iterations of the islands, and their sums of J and degrees of freedom.
  virtual Outcome solve(const SolveOptions& options) = 0;

  /// Whether solve() gives the least squares without being asked to by SolveOptions::needs_optimum.
  [[nodiscard]] virtual bool reaches_optimum() const { return true; }

  /// Adds the variances at the last estimate.
  virtual void compute_statistics() = 0;

  /// After set_up(), on all ranks: calls `work` for each of this rank's areas, by its place in areas(), after
  /// its children or after its parent.
  virtual void sweep_up(const std::function<void(int, Relay)>& work) = 0;
  virtual void sweep_down(const std::function<void(int, Relay)>& work) = 0;
  [[nodiscard]] virtual const Boundaries& boundaries() const = 0;

 protected:
  std::vector<AreaState*> states_;  ///< The scheme owns them.
};

}  // namespace mase::inline estimation
