#pragma once

#include <vector>

#include "scheme.hpp"

// For the schemes that decide on all ranks at once what each island does next.

namespace mase::inline coordination {

/// Which tree of a hierarchy each area is in.
class Islands {
 public:
  Islands() = default;
  explicit Islands(const Hierarchy& hierarchy);

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] int of(AreaIndex area) const { return island_of_[area]; }

  /// Takes an item for each of the rank's areas, and gives all ranks each island's sum by T::add, which is
  /// the same at any rank count.
  template <class T>
  [[nodiscard]] std::vector<T> sum(const CommunicatorBase& communicator, const std::vector<T>& mine) const {
    const std::vector<T> all = communicator.gather(mine);
    std::vector<T> sums(count_);
    for (const AreaIndex area : island_of_.indices()) sums[of(area)].add(all[area.value()]);
    return sums;
  }

 private:
  Table<AreaIndex, int> island_of_;
  int count_ = 0;
};

/// The sources' EMFs in the areas' estimates, and 0 at other shared nodes. All ranks call it together.
Table<SharedNodeIndex, Complex> gather_emfs(Scheme& estimator);

/// The angle by which each island's EMFs are turned from the model's. All ranks call it together.
std::vector<double> find_rotations(Scheme& estimator, const Islands& islands);

}  // namespace mase::inline coordination
