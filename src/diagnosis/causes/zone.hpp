#pragma once

#include <string>
#include <vector>

#include "diagnosis/causes/cause.hpp"
#include "diagnosis/causes/series_store.hpp"
#include "estimation/area_model.hpp"
#include "support/groups.hpp"

namespace mase::inline causes {

/// A lower zone, as the zone above sees it: a metered device whose voltmeter reads the supply's level.
struct StandIn {
  DeviceIndex device;
  ChannelIndex level;
  double tap = kNaN;  ///< Of the transformer that feeds it, if one does and no reading gives it.
  double tap_step = 0;
  double gain_sigma = 0;  ///< Of the mean gain of its voltmeters.
};

/// A piece of the network with its readings: all that its diagnosis needs, on whichever rank. A lower zone is
/// fed by a source of unknown level, in place of the network above it.
struct Zone {
  AreaModel model;  ///< Without names.
  std::vector<LoadShape> shapes;
  std::vector<Trace> traces;  ///< By channel.
  TimeSeries hours;           ///< From the start of the year; NaN when unknown.
  std::vector<StandIn> stand_ins;
  std::vector<ChannelIndex> probes;  ///< A lower zone's: P and Q into each node of its source. Never read.
  std::vector<Explanation::Entry> start;
  double regulator_step = 0;
  bool samples_voltages = false;  ///< At an instant, while powers are means.
  bool may_transfer = false;      ///< If load turns out to be moved, the diagnosis ends with that pick.

  void serialize(auto& archive) {
    archive(model, shapes, traces, hours, stand_ins, probes, start, regulator_step, samples_voltages,
            may_transfer);
  }
};

/// How much of a cause's effect a run of snapshots shows: 0 is as recorded, and 1 as found.
struct EffectShare {
  int snapshot = 0;  ///< The first of the run.
  double share = 0;
  double sigma = 0;
};

struct Timeline {
  int onset = 0;  ///< The first snapshot that has the cause.
  std::vector<EffectShare> shares{};

  void serialize(auto& archive) { archive(onset, shares); }
};

/// A cause that the evidence supports.
struct Pick {
  Cause cause;
  double amount = 0;
  double sigma = kNaN;
  double score = kNaN;  ///< The root of the rise in J without it.
  Complex watts;        ///< The mean power that it adds to the readings'.
  Timeline timeline;
  std::vector<Cause> rivals;
  std::vector<double> by_hour{};  ///< Its W in each hour of the day, if it is a power.
  bool is_placed =
      true;  ///< Not so for generation that may be a neighbour's, or a bypass that may be a hook.

  void serialize(auto& archive) {
    archive(cause, amount, sigma, score, watts, timeline, rivals, by_hour, is_placed);
  }
};

/// What is learnt of one channel. A true value is `factor` times what is stored `shift` snapshots later.
struct ChannelFit {
  double factor = 1;
  double gain_sigma = kNaN;
  double sigma_scale = 1;  ///< Its noise is the root of (sigma_scale * its own sigma)^2 + added_sigma^2.
  double added_sigma = 0;
  int shift = 0;

  // Of a device's active power. The sigmas of each leg's share of it, and of each leg's unread reactive
  // power, as multiples of the sigma of a demand of that size; 0 if there is nothing to learn.
  double split_scale = 0;
  double reactive_scale = 0;
};

/// Snapshots in which a device's meter says nothing of it.
struct LostRun {
  DeviceIndex device;
  int first = 0;
  int end = 0;
  bool is_absurd = false;  ///< It reads a power that the network cannot carry. Else it repeats itself.
};

/// The sigma of an export, as a share of its usual size.
inline constexpr double kClouds = 0.35;

/// With this evidence, a consumer's own readings say that an export is its own and no neighbour's.
inline constexpr double kOwnExportEvidence = 4.5;

/// The hours around noon in which a consumer generates more than it uses.
struct ExportHours {
  DeviceIndex device;
  double centre = 12;
  double width = 0;
  double own_watts = 0;  ///< What it uses meanwhile.
  double counted = 0;    ///< The peak of the export that its meter does count.
  double evidence = 0;   ///< Twice the log likelihood ratio of an export, by its own readings.

  /// The export as a share of its peak.
  [[nodiscard]] double share_at(double hour) const;
};

/// A voltmeter of a consumer, for the search of its transformer.
struct VoltageTrace {
  ChannelIndex channel;
  std::vector<float> read;    ///< Calibrated.
  std::vector<float> fitted;  ///< The estimate of the voltage there.
  double misfit = 0;          ///< The variance of `read` about what the other readings give.
  double excess = 1;          ///< Its noise over that of its like.

  void serialize(auto& archive) { archive(channel, read, fitted, misfit, excess); }
};

struct ZoneResult {
  std::string failure;  ///< Why there is no diagnosis; empty if there is one.
  std::vector<Explanation::Entry> amounts;
  std::vector<Explanation::Entry> sigmas;  ///< Of the amounts that are everywhere.
  std::vector<Pick> picks;
  std::vector<ChannelFit> channels;
  std::vector<LostRun> lost;
  std::vector<ExportHours> exports;
  std::vector<VoltageTrace> voltages;
  std::vector<double> smallest_thefts;  ///< By device: the mean W of a bypass with a score of 1.
  std::vector<Trace> drawn;             ///< By probe.
  TimeSeries level;                     ///< Of the supply, over the zone's EMF.
  double level_sigma = kNaN;            ///< What the voltmeters' gains leave unknown of it.
  int passes = 0;
  bool has_settled = true;

  void serialize(auto& archive) {
    archive(failure, amounts, sigmas, picks, channels, lost, exports, voltages, smallest_thefts, drawn, level,
            level_sigma, passes, has_settled);
  }
};

/// Base voltages up to this are those of secondary networks.
inline constexpr double kMostLowVolts = 1000;

inline constexpr int kHoursPerDay = 24;

/// The readings of each device, without its settings.
Groups channels_by_device(const Network& network, const Table<ChannelIndex, Channel>& channels);

/// Whether the channel is compared with the load flow. A device's own powers are the load flow's input
/// instead, and angles have no common reference.
bool is_check(const Channel& channel);

ZoneResult diagnose_zone(const Zone& zone);

}  // namespace mase::inline causes
