#pragma once

#include "diagnosis/causes/findings.hpp"
#include "results/column.hpp"
#include "series_sums.hpp"

namespace mase::api {

/// The balances of all metered boundaries over a series; see docs/guide/diagnosis-outputs.md.
class BalanceTable {
 public:
  /// Mean W, of a bus or of all that lies behind a boundary.
  struct Sums {
    BusPowers devices;
    double supplied = 0;
    double technical = 0;
    double suspects = 0;
    double bypassed = 0;  ///< What the calibrations add for bypasses, whether or not those are listed.

    void operator+=(const Sums& other);
    [[nodiscard]] double non_technical() const {
      return supplied - devices.billed - devices.unmetered - technical;
    }
    [[nodiscard]] double metering() const { return devices.calibrated - devices.billed - bypassed; }
    [[nodiscard]] double unexplained() const { return non_technical() - suspects - metering(); }
  };

  BalanceTable() = default;

  /// `hours` are those that the series covers.
  BalanceTable(const NetworkDiagnosis& diagnosis, std::span<const Door> doors, double hours);

  /// Once, after the series.
  void close(const MeanPowers& means);

  [[nodiscard]] std::vector<WholeColumn> columns() const;
  [[nodiscard]] std::string summary() const;

 private:
  struct Row {
    std::string element{};
    std::string transformer{};
    std::string bus;
    std::string area;
    int depth = 0;  ///< How many metered boundaries lie above it.
    Sums sums;
  };

  [[nodiscard]] bool add_boundary(Row row, BusIndex metered_at, std::span<const int> links);
  void take(const MeanPowers& means);

  Network network_;
  double hours_ = kNaN;
  Table<BusIndex, Sums> beyond_;
  Table<BusIndex, std::string> areas_;
  Table<ElementIndex, MeanPowers::Element> elements_;
  std::vector<Row> rows_;
};

}  // namespace mase::api
