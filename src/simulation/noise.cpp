#include "simulation/noise.hpp"

#include <algorithm>
#include <cmath>

namespace mase::inline simulation {
namespace {

/// Rounds to as many significant digits as `bound`, a power of ten, has zeros. The scale is exact, so the
/// result is the double that those digits name, and it is short in a file.
double rounded(double value, double bound) {
  constexpr double kLargestExact = 1e22;
  double scale = 1;
  while (std::abs(value) * scale * 10 < bound && scale < kLargestExact) scale *= 10;
  return std::nearbyint(value * scale) / scale;
}

constexpr double kValueDigits = 1e8;
constexpr double kSigmaDigits = 1e4;

bool is_magnitude(Quantity quantity) {
  return quantity == Quantity::voltage || quantity == Quantity::current;
}

}  // namespace

std::vector<Sample> read_meters(const MeterPlan& plan, std::span<const double> truth, const Random& random,
                                double noise) {
  std::vector<Sample> samples(plan.channels.size());
  for (const ChannelIndex channel : plan.channels.indices()) {
    const int c = channel.value();
    Sample& sample = samples[c];
    sample.value = truth[c];
    if (c >= plan.readings() || std::isnan(truth[c])) continue;
    sample.sigma = rounded(plan.sigma(channel, truth[c]), kSigmaDigits);
    if (noise == 0) continue;
    sample.value = rounded(truth[c] + noise * sample.sigma * random.fork(plan.noise_keys[channel]).normal(),
                           kValueDigits);
    if (is_magnitude(plan.channels[channel].quantity)) sample.value = std::abs(sample.value);
  }
  return samples;
}

std::vector<GrossError> draw_gross_errors(const MeterPlan& plan, std::span<const double> truth, int count,
                                          double least, double most, Random random) {
  if (count == 0) return {};
  std::vector<int> readings;
  for (int c = 0; c < plan.readings(); ++c) {
    if (!std::isnan(truth[c])) readings.push_back(c);
  }
  readings = random.choose(std::move(readings), count);
  std::ranges::sort(readings);
  std::vector<GrossError> errors;
  for (const int c : readings) {
    const ChannelIndex channel(c);
    const double size = rounded(random.between(least, most), kSigmaDigits);
    const bool may_fall = !is_magnitude(plan.channels[channel].quantity) ||
                          truth[c] > 1.01 * size * plan.sigma(channel, truth[c]);
    errors.push_back({channel, random.below(2) == 0 && may_fall ? -size : size});
  }
  return errors;
}

void plant(const GrossError& error, std::span<const double> truth, std::span<Sample> samples) {
  const int c = error.channel.value();
  samples[c].value = rounded(truth[c] + error.sigmas * samples[c].sigma, kValueDigits);
}

}  // namespace mase::inline simulation
