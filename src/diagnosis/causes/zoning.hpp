#pragma once

#include <array>
#include <vector>

#include "diagnosis/causes/bus_tree.hpp"
#include "diagnosis/causes/zone.hpp"

namespace mase::inline causes {

/// Where each item of a zone stands in the whole network, in rising order. What a zone adds for the zones
/// above and below it comes after the network's own.
class ZonePlaces {
 public:
  std::vector<int>& operator[](Target target) { return places_[static_cast<int>(target)]; }
  const std::vector<int>& operator[](Target target) const { return places_[static_cast<int>(target)]; }

  /// -1 if the zone does not have it.
  [[nodiscard]] int local(Target target, int whole) const;
  [[nodiscard]] Cause in_whole(Cause cause) const;

 private:
  std::array<std::vector<int>, static_cast<int>(Target::bus) + 1> places_;
};

/// Cuts a network into zones that are small enough for dense matrices, and large enough to tell a wrong
/// record from a wrong meter. A zone is cut off only where one branch feeds it, so that it meets the zone
/// above in a supply level and the power that it draws, and in nothing else.
class Zoning {
 public:
  /// The network and the readings must outlive it. Devices may move meanwhile.
  Zoning(const Network& network, const Table<ChannelIndex, Channel>& channels, const BusTree& tree);

  /// A zone comes after the one above it.
  [[nodiscard]] int count() const { return static_cast<int>(zones_.size()); }
  [[nodiscard]] int above(int zone) const { return zones_[zone].above; }
  [[nodiscard]] int height(int zone) const { return zones_[zone].height; }
  [[nodiscard]] BusIndex head(int zone) const { return zones_[zone].head; }

  /// -1 for a bus without supply.
  [[nodiscard]] int zone_of(BusIndex bus) const { return zone_of_[bus]; }

  /// The number, beyond the readings' own, of the channel that reads a lower zone's level.
  [[nodiscard]] int level_channel(int zone) const { return channels_->count() + kChannelsOfZone * zone; }
  [[nodiscard]] int zone_of_level(int channel) const {
    return (channel - channels_->count()) / kChannelsOfZone;
  }

  /// Sorts the devices and channels into their zones again.
  void regroup();

  /// Without its start. `results` has those of the zones below.
  [[nodiscard]] Zone extract(int zone, const SeriesStore& store, const TimeSeries& hours,
                             std::span<const ZoneResult> results, ZonePlaces& places) const;

 private:
  static constexpr int kChannelsOfZone = 16;
  struct Builder;
  struct Cut {
    BusIndex head;
    int above = -1;
    int height = 0;
    std::vector<int> below{};
    std::vector<NodeIndex> nodes{};  ///< At which a lower zone is fed.
    std::vector<Complex> volts{};    ///< Theirs, without load.
  };

  [[nodiscard]] Table<BusIndex, char> find_cuts() const;
  [[nodiscard]] BusIndex home_of(ElementIndex element) const;
  [[nodiscard]] BusIndex home_of(const Channel& channel) const;

  const Network* network_;
  const Table<ChannelIndex, Channel>* channels_;
  const BusTree* tree_;
  std::vector<Cut> zones_;
  Table<BusIndex, int> zone_of_;
  Groups elements_;
  Groups devices_;
  Groups channels_by_zone_;
};

}  // namespace mase::inline causes
