#pragma once

#include <vector>

#include "assignment.hpp"
#include "hierarchy.hpp"

namespace mase::inline coordination {

/// One rank's part in a sweep over the hierarchy. Areas are named by their place among the rank's own.
///
/// Each tie between an area and its parent has a mailbox at both ends, which are the same one within a rank.
/// An own area's mailbox has the area's number; those of children on other ranks follow.
struct Schedule {
  struct Tie {
    int mailbox;
    int area;  ///< The end on this rank.
  };

  /// The ties to one other rank whose senders have the same height: one message.
  struct Batch {
    int rank = 0;
    int tag = 0;
    std::vector<Tie> ties;
  };

  struct Stage {
    std::vector<int> areas;
    std::vector<Batch> up_in;  ///< To be received before the areas work, going up.
    std::vector<Batch> up_out;
    std::vector<Batch> down_in;
    std::vector<Batch> down_out;
  };

  std::vector<Stage> stages;  ///< By height.
  std::vector<char> has_parent;
  std::vector<std::vector<int>> child_mailboxes;
  int mailboxes = 0;
};

Schedule make_schedule(const Hierarchy& hierarchy, const Assignment& assignment, int rank);

}  // namespace mase::inline coordination
