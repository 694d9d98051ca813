#include "schedule.hpp"

#include <algorithm>
#include <map>

namespace mase::inline coordination {
namespace {

/// Batches by the other rank and the sender's height, each with the stage at which this rank handles it.
class Batches {
 public:
  /// `pick` chooses between the stages of two ties of a batch.
  void add(int rank, int sender_height, Schedule::Tie tie, int stage, auto pick) {
    const auto [entry, is_new] = batches_.try_emplace({rank, sender_height});
    entry->second.first = is_new ? stage : pick(entry->second.first, stage);
    entry->second.second.push_back(tie);
  }

  void move_to(Schedule& schedule, std::vector<Schedule::Batch> Schedule::Stage::*list, int direction) {
    for (auto& [key, batch] : batches_) {
      (schedule.stages[batch.first].*list)
          .push_back({key.first, 2 * key.second + direction, std::move(batch.second)});
    }
  }

 private:
  std::map<std::pair<int, int>, std::pair<int, std::vector<Schedule::Tie>>> batches_;
};

}  // namespace

Schedule make_schedule(const Hierarchy& hierarchy, const Assignment& assignment, int rank) {
  const AreaIndex first = assignment.first_of(rank);
  const int count = assignment.areas_of(rank).size();
  const auto is_own = [&](AreaIndex area) { return area >= first && area < first + count; };
  Schedule schedule{.has_parent = std::vector<char>(count, 0),
                    .child_mailboxes = std::vector<std::vector<int>>(count),
                    .mailboxes = count};
  for (const AreaIndex area : assignment.areas_of(rank)) {
    const int height = hierarchy.areas[area].height;
    if (static_cast<int>(schedule.stages.size()) <= height) schedule.stages.resize(height + 1);
    schedule.stages[height].areas.push_back(area - first);
    schedule.has_parent[area - first] = hierarchy.areas[area].parent.valid() ? 1 : 0;
  }

  // Both ends list a batch's ties in the order of the children. A message is awaited only when it is needed.
  const auto lowest = [](int a, int b) { return std::min(a, b); };
  const auto highest = [](int a, int b) { return std::max(a, b); };
  Batches up_in;
  Batches up_out;
  Batches down_in;
  Batches down_out;
  for (const AreaIndex child : hierarchy.areas.indices()) {
    const AreaIndex parent = hierarchy.areas[child].parent;
    if (!parent.valid() || (!is_own(child) && !is_own(parent))) continue;
    const int mailbox = is_own(child) ? child - first : schedule.mailboxes++;
    if (is_own(parent)) schedule.child_mailboxes[parent - first].push_back(mailbox);
    const int low = hierarchy.areas[child].height;
    const int high = hierarchy.areas[parent].height;
    if (!is_own(child)) {
      up_in.add(assignment.rank_of(child), low, {mailbox, parent - first}, high, lowest);
      down_out.add(assignment.rank_of(child), high, {mailbox, parent - first}, high, highest);
    } else if (!is_own(parent)) {
      up_out.add(assignment.rank_of(parent), low, {mailbox, child - first}, low, lowest);
      down_in.add(assignment.rank_of(parent), high, {mailbox, child - first}, low, highest);
    }
  }
  up_in.move_to(schedule, &Schedule::Stage::up_in, 0);
  up_out.move_to(schedule, &Schedule::Stage::up_out, 0);
  down_in.move_to(schedule, &Schedule::Stage::down_in, 1);
  down_out.move_to(schedule, &Schedule::Stage::down_out, 1);
  return schedule;
}

}  // namespace mase::inline coordination
