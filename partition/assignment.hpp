#pragma once

#include <algorithm>
#include <vector>

#include "layout.hpp"

namespace mase::inline partition {

/// Which rank owns which areas. Each owns consecutive ones, so that a feeder stays with its secondaries and
/// each rank's share of any table is one piece.
class Assignment {
 public:
  /// Balances the areas' costs. With at least as many ranks as areas, each area has a rank of its own.
  Assignment(const Layout& layout, int ranks);

  [[nodiscard]] IndexRange<AreaIndex> areas_of(int rank) const {
    return {AreaIndex(starts_[rank]), starts_[rank + 1] - starts_[rank]};
  }
  [[nodiscard]] AreaIndex first_of(int rank) const { return AreaIndex(starts_[rank]); }
  [[nodiscard]] int rank_of(AreaIndex area) const {
    return static_cast<int>(std::ranges::upper_bound(starts_, area.value()) - starts_.begin()) - 1;
  }

 private:
  std::vector<int> starts_;
};

}  // namespace mase::inline partition
