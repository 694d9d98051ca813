#include <array>

#include "measurement/sites.hpp"
#include "results/classification.hpp"
#include "results/labels.hpp"
#include "results/result_table.hpp"

namespace mase::inline results {
namespace {

/// For a reading that is not in the estimate. One that is in it is observable by its own value.
bool is_unobservable(const AreaView& area, const Channel& channel, std::span<const char> elements) {
  if (channel.site == Site::element) return elements[channel.target] != 0;
  const Network& network = area.network();
  const BusIndex bus = bus_of(network, channel);
  for (const NodeIndex node : network.buses[bus].nodes()) {
    if (area.is_unobservable(node)) return true;
  }
  if (is_voltage(channel.quantity)) return false;
  const auto has_anchor = [&](const Device& device) {
    bool any = false;
    for (const LegIndex leg : device.legs()) any = any || area.solver.observations().is_anchored(leg);
    return any && device.bus == bus;
  };
  return channel.site == Site::device ? has_anchor(network.devices[channel.device()])
                                      : std::ranges::any_of(network.devices, has_anchor);
}

class MeasurementTable final : public ResultTable {
 public:
  MeasurementTable(bool with_statistics, bool with_intervals)
      : with_statistics_(with_statistics),
        interval_(with_intervals ? &fixed({.path = "measurements/interval", .units = "s"}) : nullptr) {}

  void describe(const AreaView& area) override {
    const Network& network = area.network();
    for (int c = 0; c < area.model().readings; ++c) {
      const Channel& channel = area.model().channels[ChannelIndex(c)];
      id_.add_text(area.model().ids[ChannelIndex(c)]);
      kind_.add_text(quantity_name(channel.quantity));
      if (channel.site == Site::bus) {
        element_.add_text("bus.", network.bus_names[channel.bus()]);
      } else {
        element_.add_text(channel.site == Site::element ? network.element_names[channel.element()]
                                                        : network.device_names[channel.device()]);
      }
      terminal_.add_code(channel.site == Site::element ? channel.terminal + 1 : 1);
      phase_.add_text(phase_name(network, channel));
      class_.add_text(class_name(channel.meter_class));
      area_.add_integer(area.index.value());
      if (interval_ != nullptr) interval_->add(channel.mean_seconds);
    }
  }

  void record(const AreaView& area) override {
    const SnapshotRecord& record = area.record;
    const auto samples = record.samples.empty() ? area.solver.observations().samples() : record.samples;
    std::array<double, static_cast<int>(Quantity::tap)> scales{};
    for (std::size_t q = 0; q < scales.size(); ++q) scales[q] = shown_scale(area.network(), Quantity(q));
    const bool doubtful = !area.unobservable.empty();
    const auto elements =
        doubtful ? unobservable_elements(area.solver, area.unobservable) : std::vector<char>();

    for (int c = 0; c < area.model().readings; ++c) {
      const Channel& channel = area.model().channels[ChannelIndex(c)];
      const double scale = scales[static_cast<int>(channel.quantity)];
      const ReadingResult result = judge_reading(area.solver, c);
      const bool unused = result.use == ReadingUse::absent || result.use == ReadingUse::excluded;
      const bool unknown = doubtful && unused && is_unobservable(area, channel, elements);
      value_.add(samples[c].value * scale);
      sigma_.add(std::isnan(samples[c].value) ? kNaN : samples[c].sigma * scale);
      estimate_.add(unknown ? kNaN : area.estimate().readings[c] * scale);
      flagged_.add_code(record.flags.empty() ? std::abs(result.normalized_residual) > record.threshold
                                             : record.flags[c] != 0);
      use_.add_code(result.use);
      if (!with_statistics_) continue;
      leverage_.add(result.leverage);
      residual_.add(unknown ? kNaN : result.normalized_residual);
    }
  }

 private:
  bool with_statistics_;
  ResultColumn& id_ = fixed({"measurements/id", CellType::text});
  ResultColumn& kind_ = fixed({"measurements/kind", CellType::text});
  ResultColumn& element_ = fixed({"measurements/element", CellType::text});
  ResultColumn& terminal_ = fixed({"measurements/terminal", CellType::code});
  ResultColumn& phase_ = fixed({"measurements/phase", CellType::text});
  ResultColumn& class_ = fixed({"measurements/class", CellType::text});
  ResultColumn& area_ = rows_of("areas/name", "measurements/area");
  ResultColumn& value_ = series({.path = "measurements/value", .units = kReadingUnits});
  ResultColumn& sigma_ = series({.path = "measurements/sigma", .units = kReadingUnits});
  ResultColumn& estimate_ = series({.path = "measurements/estimate", .units = kReadingUnits});
  ResultColumn& leverage_ = series({.path = "measurements/leverage", .computed = with_statistics_});
  ResultColumn& residual_ =
      series({.path = "measurements/normalized_residual", .computed = with_statistics_});
  ResultColumn& flagged_ = series({"measurements/flagged", CellType::code});
  ResultColumn& use_ = series({"measurements/use",
                               CellType::code,
                               "",
                               {"unknown", "used", "critical", "absent", "cut_off", "excluded"}});
  ResultColumn* interval_;
};

}  // namespace

std::unique_ptr<ResultTable> make_measurement_table(bool with_statistics, bool with_intervals) {
  return std::make_unique<MeasurementTable>(with_statistics, with_intervals);
}

}  // namespace mase::inline results
