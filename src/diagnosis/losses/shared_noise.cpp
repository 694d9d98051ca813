#include <algorithm>
#include <cmath>

#include "diagnosis/losses/mismatch.hpp"

namespace mase::inline losses {
namespace {

/// How unevenly a device whose meter reads only a total may load its legs.
constexpr double kUnevenShare = 0.5;

/// The noise that reaches many rows of a Mismatch at once.
///
/// An independent unknown with the variance v and the signature s, such as the error of one consumer's meter,
/// adds v s s^T to the covariance of the mismatch. So the columns sqrt(v) s are collected in a matrix L, and
/// the covariance is L L^T. There is one L for the mean over the series, in which a reading's noise has
/// averaged out but a wrong record has not, and one for a single hour.
class SharedNoise {
 public:
  SharedNoise(const AreaModel& area, const Inventory& inventory, const ResidualSums& sums, Mismatch& model)
      : area_(area), inventory_(inventory), sums_(sums), model_(model) {}

  void find(const Table<SharedBusIndex, BoundaryNews>& news, Sensitivities& sensitivities) {
    add_port_noise();
    add_uneven_legs();
    add_outlets(news);
    add_supply_noise(sensitivities.by_supply, news);
    add_record_noise(sensitivities);
    model_.mean_noise = covariance_of(lasting_);
    model_.hourly_noise = covariance_of(passing_);
  }

 private:
  /// Adds an unknown of this signature, with these variances in the mean and in an hour.
  void add_noise(std::span<const double> signature, double lasting, double passing) {
    if (lasting > 0) add_multiple(lasting_.add_column(), std::sqrt(lasting), signature);
    if (passing > 0 && sums_.bins.size() > 1)
      add_multiple(passing_.add_column(), std::sqrt(passing), signature);
  }

  // Records of unmetered loads err one by one, and also all together, as when lights burn by day.
  void add_port_noise() {
    std::vector<double> together(size_);
    std::vector<double> together_at_peak(size_);
    double variance = 0;
    double total_doubt = 0;
    for (int k = 0; k < std::ssize(sums_.port_noise); ++k) {
      double doubt = 0;
      double peak = 0;
      for (std::size_t b = 0; b < sums_.bins.size(); ++b) {
        doubt += model_.weights[b] * std::sqrt(sums_.bins[b].doubts[k] / std::max(model_.counts[b], 1.0));
        peak = std::max<double>(peak, sums_.bins[b].doubts[k]);
      }
      const Noise noise = sums_.port_noise[k];
      const double metered = model_.averaging * noise.variance / sums_.snapshots;
      add_noise(model_.by_port.column(k), metered + doubt * doubt, noise.largest + peak * lasting_hours());
      add_multiple(together, doubt, model_.by_port.column(k));
      add_multiple(together_at_peak, std::sqrt(peak), model_.by_port.column(k));
      variance += k % 2 == 0 ? metered : 0;
      total_doubt += k % 2 == 0 ? doubt : 0;
    }
    add_noise(together, 1, 0);
    add_noise(together_at_peak, 0, lasting_hours());
    model_.unmetered_watts = std::sqrt(variance) + total_doubt;
  }

  /// An error that lasts for half of the day has this many hours' variance along its own profile.
  [[nodiscard]] double lasting_hours() const {
    return std::max(1.0, static_cast<double>(sums_.bins.size()) / 4);
  }

  void add_uneven_legs() {
    for (const LegIndex leg : inventory_.legs.indices()) {
      if (sums_.shares[leg] == 0) continue;
      const Device& device = area_.network.devices[inventory_.legs[leg].device];
      const double variance = squared(kUnevenShare * sums_.shares[leg] / sums_.snapshots);
      for (int part = 0; part < 2; ++part) {
        std::vector<double> shift(size_);
        for (const LegIndex other : device.legs()) {
          add_multiple(shift, (other == leg ? 1 : 0) - 1.0 / device.leg_count,
                       model_.by_port.column(2 * inventory_.legs[other].port + part));
        }
        add_noise(shift, variance, variance * model_.swing);
      }
    }
  }

  // Losses too small to see beyond each outlet all have one sign, so they add up.
  void add_outlets(const Table<SharedBusIndex, BoundaryNews>& news) {
    std::vector<double> together(size_);
    for (const Wiring& wiring : inventory_.wirings) {
      const bool is_outlet = wiring.kind == Wiring::Kind::outlet;
      model_.feeds_primary.push_back(is_outlet && news[area_.shared[wiring.bus]].feeds_primary);
      if (!is_outlet) continue;
      const double watts = news[area_.shared[wiring.bus]].hidden_watts;
      for (const int port : wiring.ports) {
        for (int part = 0; part < 2; ++part)
          add_noise(model_.by_port.column(2 * port + part), watts * watts, watts * watts / model_.averaging);
        add_multiple(together, watts / static_cast<double>(wiring.ports.size()),
                     model_.by_port.column(2 * port));
      }
    }
    add_noise(together, 1, 1 / model_.averaging);
  }

  // The estimate of the supply has used this area's meters too; only what the others know counts here.
  void add_supply_noise(const Dense& by_supply, const Table<SharedBusIndex, BoundaryNews>& news) {
    constexpr double kLeastOutsideShare = 1e-3;
    double own_weight = 0;
    for (const Mismatch::Row& row : model_.rows) own_weight += row.volts * row.volts / row.variance / 3;
    model_.by_level.resize(size_);
    for (int c = 0; c < by_supply.columns(); ++c) {
      const BusIndex bus = area_.network.nodes[NodeIndex(area_.own_nodes + c / 2)].bus;
      double variance = news[area_.shared[bus]].voltage_variance;
      if (c % 2 == 0) {
        // A drag that lasts for a quarter of the day has three times its mean's energy in its variation.
        const double drag = squared(news[area_.shared[bus]].voltage_drag);
        add_noise(by_supply.column(c), drag, 3 * drag / model_.averaging);
        model_.own_share = std::max(model_.own_share, std::min(variance * own_weight, 1.0));
        variance /= std::max(1 - variance * own_weight, kLeastOutsideShare);
        add_multiple(model_.by_level, 1, by_supply.column(c));
      }
      add_noise(by_supply.column(c), variance * model_.averaging, variance);
    }
  }

  // Impedances and phases of the supply err one by one and also all together.
  void add_record_noise(Sensitivities& sensitivities) {
    constexpr double kCommonImpedance = 0.5;
    constexpr double kSinglePhase = 0.5;
    std::vector<double> together(size_);
    for (int c = 0; c < sensitivities.by_impedance.columns(); ++c)
      add_multiple(together, 1, sensitivities.by_impedance.column(c));
    add_multiple(sensitivities.by_impedance.add_column(), kCommonImpedance, together);
    for (double& entry : sensitivities.by_supply.all()) entry *= kSinglePhase;
    add_multiple(sensitivities.by_supply.add_column(), 1, model_.by_level);

    Dense calibration(size_, size_);
    for (int r = 0; r < size_; ++r)
      calibration(r, r) = squared(model_.rows[r].volts) / static_cast<double>(model_.rows[r].channels.size());
    model_.record_noise = {covariance_of(sensitivities.by_impedance), std::move(calibration),
                           covariance_of(sensitivities.by_supply)};
  }

  const AreaModel& area_;
  const Inventory& inventory_;
  const ResidualSums& sums_;
  Mismatch& model_;
  int size_ = model_.size();
  Dense lasting_{size_, 0};  ///< Square roots of the covariances, in the mean and in an hour.
  Dense passing_{size_, 0};
};

}  // namespace

void find_shared_noise(const AreaModel& area, const Inventory& inventory, const ResidualSums& sums,
                       const Table<SharedBusIndex, BoundaryNews>& news, Sensitivities sensitivities,
                       Mismatch& mismatch) {
  SharedNoise(area, inventory, sums, mismatch).find(news, sensitivities);
}

}  // namespace mase::inline losses
