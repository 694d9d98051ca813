#include "diagnosis/causes/calibration.hpp"

#include <algorithm>
#include <cmath>
#include <string_view>
#include <unordered_map>

#include "diagnosis/causes/demand.hpp"
#include "diagnosis/naming/reading_key.hpp"
#include "estimation/leg_priors.hpp"

namespace mase::inline causes {
namespace {

bool is_lost(const Calibration& calibration, int snapshot) {
  return std::ranges::any_of(calibration.lost,
                             [&](const LostRun& run) { return snapshot >= run.first && snapshot < run.end; });
}

}  // namespace

CalibratedSeries::CalibratedSeries(Estimator& estimator, SnapshotStream& stream,
                                   std::span<const Timestamp> timestamps,
                                   std::span<const Calibration> calibrations)
    : estimator_(&estimator), stream_(&stream), timestamps_(timestamps) {
  std::unordered_map<std::string_view, const Calibration*> by_id;
  TimeSeries everywhere;
  for (const Calibration& calibration : calibrations) {
    by_id[calibration.id] = &calibration;
    earliest_ = std::min(earliest_, calibration.fit.shift);
    latest_ = std::max(latest_, calibration.fit.shift);
    everywhere.push_back(std::pow(calibration.fit.gain_sigma, 2));
  }
  const double usual = mean_of(everywhere);
  for (const AreaState& area : estimator.areas()) {
    TimeSeries variances;
    for (const ChannelIndex c : area.model().channels.indices()) {
      auto found = by_id.find(area.model().ids[c]);
      if (found == by_id.end()) found = by_id.find(reading_key(area.model(), c));
      const bool is_given = found != by_id.end() && c.value() < area.model().readings;
      calibrations_.push_back(is_given ? *found->second : Calibration());
      variances.push_back(std::pow(calibrations_.back().fit.gain_sigma, 2));
    }
    lasting_.push_back(mean_of(variances) > 0 ? mean_of(variances) : usual);
  }
}

void CalibratedSeries::read(int snapshot, std::span<Sample> samples) {
  snapshot_ = snapshot;
  const int first = std::max(snapshot + earliest_, 0);
  const int last = std::min(snapshot + latest_, static_cast<int>(timestamps_.size()) - 1);
  std::erase_if(window_, [&](const auto& held) { return held.first < first || held.first > last; });
  for (int t = first; t <= last; ++t) {
    if (const auto [held, is_new] = window_.try_emplace(t, samples.size()); is_new)
      stream_->read(t, held->second);
  }
  const std::span<const Sample> now = as_read();
  const double hour = timestamps_[snapshot].hour;
  for (std::size_t c = 0; c < samples.size(); ++c) {
    const Calibration& calibration = calibrations_[c];
    const ChannelFit& fit = calibration.fit;
    const int from = snapshot + fit.shift;
    const bool is_missing = from < first || from > last || is_lost(calibration, from);
    const Sample read = is_missing ? Sample() : fit.shift == 0 ? now[c] : window_[from][c];
    const double sun = calibration.export_watts == 0 ? 0 : calibration.export_hours.share_at(hour);
    const double factor = snapshot < calibration.onset ? 1 : fit.factor;
    const double own = factor * fit.sigma_scale * read.sigma;
    samples[c] = {factor * read.value - calibration.export_watts * sun,
                  std::sqrt(own * own + fit.added_sigma * fit.added_sigma +
                            std::pow(kClouds * calibration.export_watts, 2) * sun)};
  }
}

bool CalibratedSeries::is_unsound(std::size_t channel) const {
  return calibrations_[channel].fit.shift != 0 || is_lost(calibrations_[channel], snapshot_);
}

void CalibratedSeries::set_demand_sigmas() const {
  const Calibration* calibration = calibrations_.data();
  for (AreaState& area : estimator_->areas()) {
    const Network& network = area.model().network;
    for (int c = 0; c < area.model().readings; ++c) {
      const Channel& channel = area.model().channels[ChannelIndex(c)];
      const Sample watts = area.observations().samples()[c];
      const ChannelFit& fit = calibration[c].fit;
      if (channel.site != Site::device || channel.quantity != Quantity::active_power ||
          std::isnan(watts.value))
        continue;
      const double spread = demand_sigma(network, watts.value, 0, 0);
      const Device& device = network.devices[channel.device()];
      for (int k = 0; k < device.leg_count; ++k) {
        if (channel.phase != Channel::kAll && channel.phase != k) continue;
        // The legs' shares are of the reading, so they must leave its own error free.
        if (fit.split_scale > 0)
          area.observations().set_demand_sigma(device.first_leg + k, 0,
                                               std::hypot(fit.split_scale * spread, watts.sigma));
        if (fit.reactive_scale > 0)
          area.observations().set_demand_sigma(device.first_leg + k, 1, fit.reactive_scale * spread);
      }
    }
    calibration += area.model().channels.size();
  }
}

void CalibratedSeries::add_lasting_variances() const {
  for (std::size_t place = 0; place < lasting_.size(); ++place) {
    AreaEstimate& estimate = estimator_->areas()[place].estimate();
    for (std::size_t n = 0; n < estimate.node_variances.size(); ++n) {
      const Complex volts = estimate.solution.voltage(NodeIndex(n));
      PhasorVariance& variance = estimate.node_variances[n];
      variance.real += lasting_[place] * volts.real() * volts.real();
      variance.imaginary += lasting_[place] * volts.imag() * volts.imag();
      variance.cross += lasting_[place] * volts.real() * volts.imag();
    }
  }
}

}  // namespace mase::inline causes
