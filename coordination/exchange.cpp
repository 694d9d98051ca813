#include "exchange.hpp"

namespace mase::inline coordination {

void Exchange::arrange(Schedule schedule) {
  schedule_ = std::move(schedule);
  active_.assign(schedule_.has_parent.size(), 1);
  bytes_sent_.resize(active_.size(), 0);
  std::size_t batches = 0;
  for (const Schedule::Stage& stage : schedule_.stages)
    batches += stage.up_out.size() + stage.down_out.size();
  outgoing_.resize(batches);
  requests_.reserve(batches);
}

void Exchange::start_sending(const Bytes& bytes, const Schedule::Batch& batch) {
  MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, batch.rank, batch.tag,
            communicator_->handle(), &requests_.emplace_back());
}

void Exchange::finish_sending() {
  if (!requests_.empty())
    MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  requests_.clear();
}

}  // namespace mase::inline coordination
