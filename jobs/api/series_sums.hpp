#pragma once

#include <span>
#include <string>
#include <vector>

#include "estimation/estimator.hpp"

namespace mase::api {

/// The mean active powers of one bus's devices over a series, in W consumed.
struct BusPowers {
  double billed = 0;      ///< Their meters, as read.
  double calibrated = 0;  ///< The same meters.
  double unmetered = 0;   ///< The load model of the others.

  void operator+=(const BusPowers& other) {
    billed += other.billed;
    calibrated += other.calibrated;
    unmetered += other.unmetered;
  }
};

/// The means of a series that its balances need, by name.
struct MeanPowers {
  struct Terminal {
    double watts =
        0;  ///< Into the element: the calibrated readings, and the estimate for what they leave out.
    bool is_metered = false;
  };
  struct Element {
    std::string name;
    double loss = 0;
    bool is_closed = false;  ///< In most snapshots.
    std::vector<Terminal> terminals{};

    void serialize(auto& archive) { archive(name, loss, is_closed, terminals); }
  };
  struct Bus {
    std::string name;
    std::string area;
    BusPowers powers;

    void serialize(auto& archive) { archive(name, area, powers); }
  };

  std::vector<Element> elements;
  std::vector<Bus> buses;
};

/// One area's sums of active powers over the snapshots that have converged.
struct AreaSums {
  struct Reading {
    double count = 0;
    double read = 0;
    double calibrated_count = 0;
    double calibrated = 0;
    double residual = 0;
  };

  double snapshots = 0;
  std::vector<Reading> readings;
  std::vector<double> terminals;
  std::vector<double> closed;    ///< By element.
  std::vector<double> modelled;  ///< By leg.

  void serialize(auto& archive) { archive(snapshots, readings, terminals, closed, modelled); }
};

/// Those of a rank's areas.
class SeriesSums {
 public:
  /// `earlier` is empty, or what all() gave at any rank count. The estimator must outlive it.
  SeriesSums(Estimator& estimator, std::span<const AreaSums> earlier);

  /// Adds the estimator's present estimate.
  void add(std::span<const Sample> as_read);

  // Of all areas. All ranks call these.
  [[nodiscard]] std::vector<AreaSums> all() const { return estimator_->communicator().gather(areas_); }
  [[nodiscard]] MeanPowers means() const;

 private:
  Estimator* estimator_;
  std::vector<AreaSums> areas_;
};

}  // namespace mase::api
