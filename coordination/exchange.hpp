#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "communicator.hpp"
#include "schedule.hpp"

namespace mase::inline coordination {

/// The messages of one type on all of a rank's ties.
template <class Message>
class Mail {
 public:
  void arrange(const Schedule& schedule) {
    schedule_ = &schedule;
    boxes_.resize(schedule.mailboxes);
    children_.clear();
    for (const auto& mailboxes : schedule.child_mailboxes) {
      auto& pointers = children_.emplace_back();
      for (const int mailbox : mailboxes) pointers.push_back(&boxes_[mailbox]);
    }
  }

  [[nodiscard]] Message& box(int mailbox) { return boxes_[mailbox]; }

  /// Null at a root.
  [[nodiscard]] Message* parent(int area) {
    return schedule_->has_parent[area] != 0 ? &boxes_[area] : nullptr;
  }
  [[nodiscard]] std::span<Message* const> children(int area) const { return children_[area]; }

 private:
  const Schedule* schedule_ = nullptr;
  std::vector<Message> boxes_;
  std::vector<std::vector<Message*>> children_;
};

/// Sweeps over the hierarchy. Only neighbouring areas talk, with one message for each pair of ranks and
/// height. Inactive areas take no part; all areas of an island must be active, or none.
class Exchange {
 public:
  explicit Exchange(const Communicator& communicator) : communicator_(communicator) {}

  void arrange(Schedule schedule) {
    schedule_ = std::move(schedule);
    active_.assign(schedule_.has_parent.size(), 1);
    bytes_sent_.resize(active_.size(), 0);
  }
  [[nodiscard]] const Schedule& schedule() const { return schedule_; }

  void activate_all() { std::ranges::fill(active_, 1); }
  void deactivate(int area) { active_[area] = 0; }
  [[nodiscard]] bool is_active(int area) const { return active_[area] != 0; }
  [[nodiscard]] bool any_active() const { return std::ranges::find(active_, 1) != active_.end(); }

  /// What each area has sent to other ranks.
  [[nodiscard]] std::span<const std::int64_t> bytes_sent() const { return bytes_sent_; }
  [[nodiscard]] std::span<std::int64_t> bytes_sent() { return bytes_sent_; }

  /// Calls `work(area)` for each active area after its children, whose messages are then in `mail`.
  template <class Message, class Work>
  void up(Mail<Message>& mail, Work&& work) {
    for (const Schedule::Stage& stage : schedule_.stages) run(stage, stage.up_in, stage.up_out, mail, work);
    communicator_.finish_sending();
  }

  /// Likewise, after its parent.
  template <class Message, class Work>
  void down(Mail<Message>& mail, Work&& work) {
    for (auto stage = schedule_.stages.rbegin(); stage != schedule_.stages.rend(); ++stage) {
      run(*stage, stage->down_in, stage->down_out, mail, work);
    }
    communicator_.finish_sending();
  }

 private:
  template <class Message, class Work>
  void run(const Schedule::Stage& stage, const std::vector<Schedule::Batch>& in,
           const std::vector<Schedule::Batch>& out, Mail<Message>& mail, Work& work) {
    for (const Schedule::Batch& batch : in) {
      if (!is_needed(batch)) continue;
      communicator_->receive(incoming_, batch.rank, batch.tag);
      ByteReader reader(incoming_);
      for (const Schedule::Tie tie : batch.ties) {
        if (is_active(tie.area)) reader(mail.box(tie.mailbox));
      }
    }
    for (const int area : stage.areas) {
      if (is_active(area)) work(area);
    }
    for (const Schedule::Batch& batch : out) {
      if (!is_needed(batch)) continue;
      communicator_.post(batch.rank, batch.tag, [&](Bytes& bytes) {
        for (const Schedule::Tie tie : batch.ties) {
          const std::size_t before = bytes.size();
          if (is_active(tie.area)) ByteWriter{bytes}(mail.box(tie.mailbox));
          bytes_sent_[tie.area] += static_cast<std::int64_t>(bytes.size() - before);
        }
      });
    }
  }

  [[nodiscard]] bool is_needed(const Schedule::Batch& batch) const {
    return std::ranges::any_of(batch.ties, [&](Schedule::Tie tie) { return is_active(tie.area); });
  }

  PrivateCommunicator communicator_;
  Schedule schedule_;
  std::vector<char> active_;
  std::vector<std::int64_t> bytes_sent_;
  Bytes incoming_;
};

}  // namespace mase::inline coordination
