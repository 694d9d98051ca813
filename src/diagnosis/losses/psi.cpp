// Garcia's chapter 6. In the linear model the normalised residual of a port's power reading is the score of
// its signature, and that of a voltage the score of its row. Correcting a power by its composed error, and
// keeping it as a loose pseudo-measurement, projects its signature out of all others.

#include <algorithm>
#include <cmath>

#include "diagnosis/losses/area_result.hpp"

namespace mase::inline losses {
namespace {

constexpr double kPsiThreshold = 3;

/// One snapshot's residuals, whitened.
class Residuals {
 public:
  Residuals(const Dense& by_port, const Dense& by_row, std::span<const double> mismatch)
      : by_port_(by_port), by_row_(by_row), residual_(by_row.rows(), 1) {
    for (int r = 0; r < by_row.rows(); ++r) add_multiple(residual_.all(), mismatch[r], by_row.column(r));
    for (int c = 0; c < by_port.columns(); ++c) lengths_.push_back(dot(by_port.column(c), by_port.column(c)));
  }

  /// Positive where more is drawn than read; 0 for a reading that has become critical.
  [[nodiscard]] double of_power(int part) const { return score(by_port_.column(part), lengths_[part]); }
  [[nodiscard]] double of_row(int row) const { return score(by_row_.column(row), 0); }

  void correct(int port) {
    for (const int part : {2 * port, 2 * port + 1}) {
      if (of_power(part) == 0) continue;
      const std::vector<double> direction(by_port_.column(part).begin(), by_port_.column(part).end());
      for (Dense* matrix : {&by_port_, &by_row_, &residual_}) project_out(*matrix, direction);
    }
  }

 private:
  [[nodiscard]] double score(std::span<const double> signature, double first_length) const {
    const double length = dot(signature, signature);
    return length > 1e-9 * first_length + 1e-20 ? dot(signature, residual_.all()) / std::sqrt(length) : 0;
  }

  Dense by_port_;
  Dense by_row_;
  Dense residual_;
  std::vector<double> lengths_;
};

struct Corrected {
  int port = 0;
  double psi = 0;
};

/// The energy balance: whether the active flows read exceed the metered loads and the losses. A secondary
/// without such a meter is always examined.
bool is_out_of_balance(const Case& given, const Dense& covariance, std::span<const double> mismatch) {
  std::vector<double> active;
  for (const Mismatch::Row& row : given.mismatch.rows)
    active.push_back(given.area.channels[row.measurement.channel].quantity == Quantity::active_power ? 1 : 0);
  double variance = 0;
  for (int r = 0; r < std::ssize(active); ++r) variance += active[r] * dot(active, covariance.column(r));
  return variance == 0 || std::abs(dot(active, mismatch)) >
                              std::max(kPsiThreshold * std::sqrt(variance), given.options.least_watts);
}

std::vector<Corrected> correct_in_turn(const std::vector<MeteredPort>& ports, Residuals residuals) {
  std::vector<Corrected> corrected;
  while (corrected.size() < ports.size()) {
    Corrected worst{.psi = -kInfinity};
    for (const auto [port, row] : ports) {
      const double power = std::max(residuals.of_power(2 * port), residuals.of_power(2 * port + 1));
      const double psi = power - residuals.of_row(row);
      if (power > kPsiThreshold && psi > worst.psi) worst = {port, psi};
    }
    if (std::isinf(worst.psi)) break;
    corrected.push_back(worst);
    residuals.correct(worst.port);
  }
  return corrected;
}

/// The composed errors of the corrected ports together: active, then reactive, for each. They are held as
/// loosely as the largest is large, since the readings may not tell them apart.
Dense composed_errors(const std::vector<Corrected>& corrected, const Dense& by_port, const Dense& whitening,
                      std::span<const double> mismatch) {
  Dense data(by_port.rows(), 1);
  for (int r = 0; r < by_port.rows(); ++r) add_multiple(data.all(), mismatch[r], whitening.column(r));
  Dense signatures(by_port.rows(), 0);
  double largest = 1;
  for (const Corrected& one : corrected) {
    const std::span<const double> active = by_port.column(2 * one.port);
    largest = std::max(largest, std::abs(dot(active, data.all())) / dot(active, active));
    for (int part = 0; part < 2; ++part)
      add_multiple(signatures.add_column(), 1, by_port.column(2 * one.port + part));
  }
  const Dense turned = transposed(signatures);
  Dense normal = covariance_of(turned);
  for (int k = 0; k < normal.rows(); ++k) normal(k, k) += 1 / (largest * largest);
  return product(pseudo_inverse(normal), product(turned, data));
}

}  // namespace

AreaResult follow_psi(const Case& given) {
  constexpr double kLeastShare = 0.25;  // Of a series' hours.
  const Mismatch& mismatch = given.mismatch;
  const int bins = mismatch.hourly.columns();
  const Dense& covariance = bins > 1 ? mismatch.hourly_noise : mismatch.mean_noise;
  const Dense whitening = whitener(covariance);
  const Dense by_port = product(whitening, mismatch.by_port);
  const std::vector<MeteredPort> ports = metered_ports(given);

  std::vector<std::vector<Complex>> powers(given.inventory.leg_ports, std::vector<Complex>(bins));
  std::vector<double> scores(powers.size());
  for (int b = 0; b < bins; ++b) {
    std::vector<double> scaled(mismatch.size());
    add_multiple(scaled, std::sqrt(mismatch.counts[b]), mismatch.hourly.column(b));
    if (!is_out_of_balance(given, covariance, scaled)) continue;
    const std::vector<Corrected> corrected = correct_in_turn(ports, Residuals(by_port, whitening, scaled));
    const Dense errors = composed_errors(corrected, by_port, whitening, mismatch.hourly.column(b));
    for (int k = 0; k < std::ssize(corrected); ++k) {
      if (errors(2 * k, 0) < given.options.least_watts) continue;
      powers[corrected[k].port][b] = {errors(2 * k, 0), errors(2 * k + 1, 0)};
      scores[corrected[k].port] += corrected[k].psi / bins;
    }
  }
  AreaResult result;
  for (int port = 0; port < std::ssize(powers); ++port) {
    if (static_cast<double>(bins - std::ranges::count(powers[port], Complex())) < kLeastShare * bins)
      continue;
    Finding& finding = result.at(given.area.network.nodes[given.inventory.ports[port].from].bus);
    finding.draws.push_back({port, powers[port]});
    finding.score = std::max(finding.score, scores[port]);
  }
  return result;
}

}  // namespace mase::inline losses
