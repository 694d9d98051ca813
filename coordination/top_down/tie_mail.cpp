#include "top_down/tie_mail.hpp"

namespace mase::inline top_down {

void TieMail::arrange(const Ties& ties, const Assignment& assignment) {
  supplies_.resize(ties.list.size());
  demands_.resize(ties.list.size());
  outgoing_.assign(ties.stages, {});
  incoming_.assign(ties.stages, {});
  for (int t = 0; t < static_cast<int>(ties.list.size()); ++t) {
    for (const bool is_supply : {true, false}) {
      const AreaIndex sender = is_supply ? ties.list[t].supplier : ties.list[t].client;
      const int from = assignment.rank_of(sender);
      const int to = assignment.rank_of(is_supply ? ties.list[t].client : ties.list[t].supplier);
      if (from == to) continue;
      const Letter letter{t, is_supply, sender - assignment.first_of(from)};
      if (from == communicator_->rank()) outgoing_[ties.depths[sender]][to].push_back(letter);
      if (to == communicator_->rank()) incoming_[ties.depths[sender]][from].push_back(letter);
    }
  }
}

void TieMail::clear() {
  for (Supply& supply : supplies_) {
    supply.volts.clear();
    supply.magnitude_variance = supply.angle_variance = 0;
  }
  for (std::vector<TieDemand>& demands : demands_) demands.clear();
}

void TieMail::deliver(int depth, std::span<std::int64_t> bytes_sent) {
  constexpr int kTag = 0;
  for (const auto& [rank, letters] : outgoing_[depth]) {
    communicator_.post(rank, kTag, [&, &mine = letters](Bytes& bytes) {
      ByteWriter writer(bytes);
      for (const Letter& letter : mine) {
        const std::size_t before = bytes.size();
        pass(writer, letter);
        bytes_sent[letter.area] += static_cast<std::int64_t>(bytes.size() - before);
      }
    });
  }
  for (const auto& [rank, letters] : incoming_[depth]) {
    communicator_->receive(received_, rank, kTag);
    ByteReader reader(received_);
    for (const Letter& letter : letters) pass(reader, letter);
  }
  communicator_.finish_sending();
}

}  // namespace mase::inline top_down
