#include "load_flow/mean_state.hpp"

#include <algorithm>
#include <utility>

namespace mase::inline load_flow {

void MeanState::add() {
  ++count_;
  for (std::size_t a = 0; a < sums_.size(); ++a) {
    const AreaModel& model = estimator_->areas()[a].model();
    const AreaEstimate& estimate = estimator_->areas()[a].estimate();
    const Solution& solution = estimate.solution;
    Sums& sums = sums_[a];
    sums.failed = sums.failed || estimate.outcome.status == Status::not_converged;
    sums.phasors.resize(std::max(sums.phasors.size(), solution.phasors().size()));
    sums.volts.resize(model.network.nodes.size());
    sums.powers.resize(model.network.legs.size());
    sums.readings.resize(model.readings);
    for (std::size_t k = 0; k < solution.phasors().size(); ++k) sums.phasors[k] += solution.phasors()[k];
    for (const NodeIndex node : model.network.nodes.indices())
      sums.volts[node] += magnitude(solution.voltage(node));
    for (const LegIndex leg : model.network.legs.indices())
      sums.powers[leg] += solution.voltage(model.network.legs[leg]) * std::conj(solution.current(leg));
    for (int c = 0; c < model.readings; ++c) sums.readings[c] += estimate.readings[c];
  }
}

AreaEstimate MeanState::mean_of(const AreaState& area, const Sums& sums) const {
  const AreaModel& model = area.model();
  const double count = count_;
  AreaEstimate mean = area.estimate();
  if (sums.failed) mean.outcome.status = Status::not_converged;
  const std::span<Complex> phasors = mean.solution.phasors();
  for (std::size_t k = 0; k < phasors.size(); ++k) phasors[k] = sums.phasors[k] / count;
  for (const NodeIndex node : model.network.nodes.indices()) {
    Complex& volts = phasors[Solution::place(node)];
    if (model.network.is_phase_node(node) && volts != Complex())
      volts *= sums.volts[node] / (count * magnitude(volts));
  }
  for (const LegIndex leg : model.network.legs.indices()) {
    const Complex volts = mean.solution.voltage(model.network.legs[leg]);
    if (volts != Complex()) phasors[mean.solution.place(leg)] = std::conj(sums.powers[leg] / (count * volts));
  }
  for (int c = 0; c < model.readings; ++c) {
    if (model.channels[ChannelIndex(c)].mean_seconds > 0) mean.readings[c] = sums.readings[c] / count;
  }
  return mean;
}

// The next load flow starts from the last one's state, so the areas get it back.
void MeanState::show(const std::function<void()>& use) {
  const AreaStates areas = estimator_->areas();
  std::vector<AreaEstimate> last;
  for (std::size_t a = 0; a < sums_.size(); ++a)
    last.push_back(std::exchange(areas[a].estimate(), mean_of(areas[a], std::exchange(sums_[a], {}))));
  count_ = 0;
  use();
  for (std::size_t a = 0; a < sums_.size(); ++a) areas[a].estimate() = std::move(last[a]);
}

}  // namespace mase::inline load_flow
