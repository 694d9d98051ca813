#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "diagnosis/causes/calibration.hpp"
#include "diagnosis/causes/strays.hpp"
#include "diagnosis/causes/switches.hpp"

namespace mase::inline causes {

struct DiagnosisOptions {
  double regulator_step = 0.00625;
  bool samples_voltages = false;
  int most_snapshots = 1440;

  /// Diagnoses zones that do not depend on each other, in any order and place. `round` counts from 0, and
  /// `left` is how many zones of it come after these.
  std::function<std::vector<ZoneResult>(std::vector<Zone> zones, int round, int left)> diagnose;
  int batch = 1;  ///< How many zones it takes at once.
};

/// A zone, or a part without supply, of which the diagnosis says less than of the rest.
struct BlindSpot {
  BusIndex head;
  std::string reason;
  bool has_failed = false;  ///< It says nothing at all.
};

/// All causes of a network, by the whole network's numbers.
struct NetworkDiagnosis {
  Network switched;  ///< As recorded, but with the switches and the strays mended.
  Network mended;    ///< With all of its records mended, and with a load for each hook.

  std::vector<SwitchChange> switches;
  std::vector<Stray> strays;
  Explanation amounts;
  Explanation sigmas;  ///< Of those that are everywhere.
  std::vector<Pick> picks;
  std::vector<ExportHours> exports;
  std::vector<LostRun> lost;
  std::vector<Calibration> calibrations;       ///< By channel.
  Table<DeviceIndex, double> smallest_thefts;  ///< As in ZoneResult.
  std::vector<BlindSpot> blind_spots;
  int snapshots = 0;  ///< That gave evidence.
  int zones = 0;
  int rounds = 0;
};

/// Mends the switches, then diagnoses the zones from the lowest up, and repeats those that a stray has left
/// or joined. It reads the series once. The result does not depend on where the zones are diagnosed.
NetworkDiagnosis diagnose_network(const Network& recorded, Readings& readings,
                                  const DiagnosisOptions& options);

}  // namespace mase::inline causes
