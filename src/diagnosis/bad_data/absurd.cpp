#include "diagnosis/bad_data/absurd.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "estimation/residuals.hpp"
#include "measurement/sites.hpp"

namespace mase::inline bad_data {
namespace {

double base_volts(const Network& network, const Channel& channel) {
  if (channel.site == Site::device) return network.devices[channel.device()].rated_volts;
  return network.buses[bus_of(network, channel)].base_volts;
}

std::optional<Sample> voltage_stand_in(const Network& network, const Channel& channel, double volts) {
  constexpr double kLeastPerUnit = 0.2;
  constexpr double kMostPerUnit = 5;
  const double base = base_volts(network, channel);
  const bool on_phase = !is_on_neutral(channel);
  if (volts < kMostPerUnit * base && (volts > kLeastPerUnit * base || !on_phase)) return {};
  return Sample{on_phase ? base : 0, 10 * base};
}

// Files often give loads a token size, so a power must also take a current that few consumers could draw.
std::optional<Sample> power_stand_in(const Network& network, const Channel& channel, double power) {
  constexpr double kMostTimesNominal = 100;
  const double most_amps = network.balanced ? 1e4 : 300;
  const Device& device = network.devices[channel.device()];
  if (std::abs(power) < most_amps * device.rated_volts) return {};
  Complex nominal;
  for (const LegIndex leg : device.legs()) {
    if (channel.phase == Channel::kAll || leg == device.first_leg + channel.phase)
      nominal += network.legs[leg].nominal_power;
  }
  if (std::abs(power) < kMostTimesNominal * magnitude(nominal)) return {};
  return Sample{channel.quantity == Quantity::active_power ? nominal.real() : nominal.imag(),
                std::max(10 * magnitude(nominal), 0.1 * most_amps * device.rated_volts)};
}

std::optional<Sample> stand_in(const Network& network, const Channel& channel, Sample sample) {
  constexpr double kNoiseSigmas = 10;
  if (channel.quantity == Quantity::voltage) return voltage_stand_in(network, channel, sample.value);
  if (channel.quantity == Quantity::current && sample.value < -kNoiseSigmas * sample.sigma)
    return Sample{-sample.value, -10 * sample.value};
  if (channel.site == Site::device && is_power(channel.quantity))
    return power_stand_in(network, channel, sample.value);
  return {};
}

bool is_impossible(const Network& network, const Channel& channel, Sample sample) {
  return !is_power(channel.quantity) && stand_in(network, channel, sample).has_value();
}

/// Whether the reading has the wrong sign or order of magnitude.
bool is_far_off(Quantity quantity, double value, double estimate) {
  constexpr double kFarRadians = 0.5;
  const double size = std::abs(residual(quantity, value, estimate));
  if (is_angle(quantity)) return size > kFarRadians;
  return size > (quantity == Quantity::voltage ? 0.3 : 0.8) * std::max(std::abs(value), std::abs(estimate));
}

/// For each area, the variance of each row's estimate if the pseudo-measurements said next to nothing. The
/// statistics are left as they were.
std::vector<std::vector<double>> variances_by_readings(SuspectSet& book) {
  constexpr double kLooseness = 1e4;
  bool has_pseudo = false;
  for (int a = 0; a < book.area_count(); ++a)
    has_pseudo = has_pseudo || book.area(a).observations().unread_legs() > 0;
  has_pseudo = book.communicator().any(has_pseudo);
  const auto loosen = [&](double factor) {
    if (!has_pseudo) return;
    for (int a = 0; a < book.area_count(); ++a) book.area(a).observations().loosen_pseudo(factor);
    book.estimator().compute_statistics();
  };
  loosen(kLooseness);
  std::vector<std::vector<double>> variances(book.area_count());
  for (int a = 0; a < book.area_count(); ++a) {
    if (!book.cases(a).empty()) variances[a] = book.area(a).estimate().variances;
  }
  loosen(1);
  return variances;
}

/// Calls `visit(area, row, sample)` for the readings as they stood when it was made.
class Samples {
 public:
  explicit Samples(const SuspectSet& book) {
    for (int a = 0; a < book.area_count(); ++a) {
      const auto samples = book.area(a).observations().samples();
      samples_.emplace_back(samples.begin(), samples.end());
    }
  }

  void for_each(auto&& visit) const {
    for (int a = 0; a < std::ssize(samples_); ++a) {
      for (int row = 0; row < std::ssize(samples_[a]); ++row) {
        if (!std::isnan(samples_[a][row].value)) visit(a, row, samples_[a][row]);
      }
    }
  }

 private:
  std::vector<std::vector<Sample>> samples_;
};

double distance(const AreaState& area, int row, double value) {
  return std::abs(
      residual(area.model().channels[ChannelIndex(row)].quantity, value, area.estimate().readings[row]));
}

/// A reading that was set aside, and what stands in for it if it stays so.
struct Suspect {
  int area = 0;
  int row = 0;
  Sample stand_in;
  double sigmas = 0;  ///< How far it is from its stand-in.
};

/// Whether the other rows, whose estimate and its variance are given, do better without the stand-in: it
/// would have a leverage under a tenth, or they contradict it.
bool is_needless(Sample stand_in, double estimate, double variance) {
  constexpr double kMostLeverage = 0.1;
  constexpr double kMostSigmas = 4;
  const double both = variance + squared(stand_in.sigma);
  return variance < kMostLeverage * both || squared(estimate - stand_in.value) > squared(kMostSigmas) * both;
}

/// The variance of an estimate without a row that has this sigma.
double without_row(double variance, double sigma) {
  return variance / std::max(1 - variance / (sigma * sigma), 0.0);
}

/// An estimate that fits, and is only slow to end, blames no reading.
bool has_failed(const Outcome& outcome, Status before) {
  constexpr double kFitsMeanSquare = 10;
  const bool is_slow = outcome.status == Status::not_converged &&
                       outcome.objective < kFitsMeanSquare * static_cast<double>(outcome.degrees_of_freedom);
  return outcome.status > before && !is_slow;
}

/// While the estimate fails, gives the suspects their stand-ins again, the wildest tenfold range first.
void restore_stand_ins(SuspectSet& book, std::vector<Suspect> suspects, Status before) {
  while (has_failed(book.outcome(), before)) {
    double wildest = -1;
    for (const Suspect& suspect : suspects) wildest = std::max(wildest, suspect.sigmas);
    wildest = book.communicator().largest(wildest);
    if (wildest < 0) return;
    const auto restored = std::partition(suspects.begin(), suspects.end(),
                                         [&](const Suspect& s) { return 10 * s.sigmas < wildest; });
    for (auto s = restored; s != suspects.end(); ++s)
      book.replace(s->area, s->row, s->stand_in, BadDataCause::absurd, 0).corrected = s->stand_in.value;
    suspects.erase(restored, suspects.end());
    book.solve_afresh();
    book.estimator().compute_statistics();
  }
}

}  // namespace

bool is_impossible_power(const Network& network, const Channel& channel, double value) {
  return channel.site == Site::device && is_power(channel.quantity) && !std::isnan(value) &&
         power_stand_in(network, channel, value).has_value();
}

void screen(SuspectSet& book) {
  for (int a = 0; a < book.area_count(); ++a) {
    const AreaModel& model = book.area(a).model();
    const auto samples = book.area(a).observations().samples();
    for (int row = 0; row < model.readings; ++row) {
      if (std::isnan(samples[row].value)) continue;
      const Channel& channel = model.channels[ChannelIndex(row)];
      std::optional<Sample> harmless = stand_in(model.network, channel, samples[row]);
      if (!harmless) continue;

      // At first it must leave the other readings free to confirm the power.
      if (is_power(channel.quantity))
        harmless->sigma = std::max(harmless->sigma, std::abs(samples[row].value));
      book.replace(a, row, *harmless, BadDataCause::absurd, 0);
    }
  }
}

// Either one residual is enormous, or a reading with a tiny sigma has dragged all the others along.
bool needs_rescue(const SuspectSet& book) {
  constexpr double kMostSigmas = 500;
  constexpr double kMostMeanSquare = 100;
  bool dragged = false;
  for (int a = 0; a < book.area_count() && !dragged; ++a) {
    const AreaState& area = book.area(a);
    const auto rows = area.observations().rows();
    if (area.estimate().objective > squared(kMostSigmas)) {
      for (int row = 0; row < area.model().readings; ++row)
        dragged =
            dragged || (rows[row].weight > 0 && std::abs(misfit(area, row)) * rows[row].weight > kMostSigmas);
    }
  }
  const Outcome& outcome = book.outcome();
  const double freedom = static_cast<double>(std::max<std::int64_t>(outcome.degrees_of_freedom, 100));
  return book.communicator().any(dragged) || outcome.status == Status::not_converged ||
         outcome.objective > kMostMeanSquare * freedom;
}

// Reweighted least squares from the model's own load flow, which no reading can have spoilt. A sigma is
// widened to its reading's distance from the last estimate, so that no reading pulls by more than one sigma.
void rescue(SuspectSet& book) {
  constexpr int kReweightings = 4;
  constexpr double kAbsurdSigmas = 20;
  const Samples samples(book);
  const auto set = [&](int a, int row, Sample sample) {
    book.area(a).observations().set_sample(row, sample);
  };
  book.restore_assumptions();
  samples.for_each([&](int a, int row, Sample) { set(a, row, {}); });
  book.solve(SolveOptions::Start::cold, true);
  for (int step = 0; step < kReweightings; ++step) {
    samples.for_each([&](int a, int row, Sample sample) {
      set(a, row, {sample.value, std::max(sample.sigma, distance(book.area(a), row, sample.value))});
    });
    book.solve(SolveOptions::Start::present);
  }
  samples.for_each([&](int a, int row, Sample sample) {
    set(a, row, sample);
    const AreaState& area = book.area(a);
    if (!has_converged(area) || area.observations().is_cut_off(row)) return;
    const double estimate = area.estimate().readings[row];
    const double off = distance(area, row, sample.value);
    if (off > kAbsurdSigmas * sample.sigma &&
        is_far_off(area.model().channels[ChannelIndex(row)].quantity, sample.value, estimate))
      book.replace(a, row, {estimate, std::min(off, 10 * std::max(std::abs(estimate), sample.sigma))},
                   BadDataCause::absurd, 0);
  });
  book.solve_afresh();
}

// Many stand-ins that are each needless may together be needed, and no estimate may be able to follow a
// reading that is let back in. So changes that make the estimate fail are undone.
void withdraw_stand_ins(SuspectSet& book, double threshold) {
  const std::vector<std::vector<double>> loose = variances_by_readings(book);
  std::vector<Suspect> suspects;
  for (int a = 0; a < book.area_count(); ++a) {
    const AreaState& area = book.area(a);
    if (!has_converged(area)) continue;
    for (const auto& [row, entry] : SuspectSet::Cases(book.cases(a))) {
      book.cases(a).at(row).finding.corrected = area.estimate().readings[row];
      const Network& network = area.model().network;
      const Channel& channel = area.model().channels[ChannelIndex(row)];
      const Sample read = entry.finding.original;
      const Sample standing = area.observations().samples()[row];
      const Sample lasting = stand_in(network, channel, read).value_or(standing);
      const double variance = area.estimate().variances[row];
      const double doubt =
          is_impossible(network, channel, read) ? variance : without_row(loose[a][row], standing.sigma);
      if (normalized_residual(distance(area, row, read.value), read.sigma, doubt, true) < threshold) {
        book.release(a, row);
      } else if (is_needless(lasting, area.estimate().readings[row], without_row(variance, standing.sigma))) {
        book.exclude(a, row, BadDataCause::absurd, 0);
      } else if (lasting.sigma != standing.sigma) {
        book.replace(a, row, lasting, BadDataCause::absurd, 0);
      } else {
        continue;
      }
      suspects.push_back(
          {a, row, lasting, std::fmin(std::abs(read.value - lasting.value) / lasting.sigma, 1e300)});
    }
  }
  if (!book.communicator().any(!suspects.empty())) return;
  const Status before = book.outcome().status;
  book.reestimate();
  restore_stand_ins(book, std::move(suspects), before);
}

void mark_absurd(SuspectSet& book, double threshold) {
  constexpr double kAbsurdScore = 50;
  std::vector<std::pair<int, int>> far_off;
  for (int a = 0; a < book.area_count(); ++a) {
    const AreaModel& model = book.area(a).model();
    for (const auto& [row, entry] : book.cases(a)) {
      const BadRow& finding = entry.finding;
      if (row >= model.readings || finding.cause != BadDataCause::gross) continue;
      const Channel& channel = model.channels[ChannelIndex(row)];
      const bool is_suspect = std::abs(finding.normalized_residual) > kAbsurdScore ||
                              is_impossible_power(model.network, channel, finding.original.value);
      if (is_suspect && is_far_off(channel.quantity, finding.original.value, finding.corrected))
        far_off.emplace_back(a, row);
    }
  }
  if (!book.communicator().any(!far_off.empty())) return;
  const std::vector<std::vector<double>> loose = variances_by_readings(book);
  bool is_replaced = false;
  for (const auto& [a, row] : far_off) {
    BadRow& finding = book.cases(a).at(row).finding;
    const Channel& channel = book.area(a).model().channels[ChannelIndex(row)];
    const double off = std::abs(residual(channel.quantity, finding.original.value, finding.corrected));

    // No pseudo-measurement disputes a device's own reading, so what does is other readings.
    if (channel.site == Site::device ||
        normalized_residual(off, finding.original.sigma, loose[a][row], true) > threshold)
      finding.cause = BadDataCause::absurd;
    const std::optional<Sample> lasting = stand_in(book.area(a).model().network, channel, finding.original);
    if (!lasting || is_needless(*lasting, finding.corrected, book.area(a).estimate().variances[row]))
      continue;
    book.replace(a, row, *lasting, BadDataCause::absurd, 0).corrected = lasting->value;
    is_replaced = true;
  }
  if (book.communicator().any(is_replaced)) book.reestimate();
}

void release_cut_off(SuspectSet& book) {
  for (int a = 0; a < book.area_count(); ++a) {
    for (const auto& [row, entry] : SuspectSet::Cases(book.cases(a))) {
      if (book.area(a).observations().is_cut_off(row)) book.release(a, row);
    }
  }
}

std::vector<BadRow> find_cut_off(const SuspectSet& book, double threshold) {
  constexpr double kInducedPerUnit = 0.1;  // A dead conductor beside live ones is seldom at 0 V.
  std::vector<BadRow> findings;
  for (int a = 0; a < book.area_count(); ++a) {
    const AreaState& area = book.area(a);
    const Observations& observations = area.observations();
    for (int row = 0; row < area.model().readings; ++row) {
      if (!observations.is_cut_off(row)) continue;
      const Channel& channel = area.model().channels[ChannelIndex(row)];
      const Sample sample = observations.samples()[row];
      const double floor = channel.quantity == Quantity::voltage
                               ? kInducedPerUnit * base_volts(area.model().network, channel)
                               : 0;
      if (!(std::abs(misfit(area, row)) > std::max(threshold * sample.sigma, floor))) continue;
      findings.push_back({.area = book.estimator().first_area() + a,
                          .row = row,
                          .cause = BadDataCause::cut_off,
                          .original = sample,
                          .corrected = area.estimate().readings[row],
                          .leverage = 0,
                          .normalized_residual = misfit(area, row) / sample.sigma,
                          .name = row_name(area, row)});
    }
  }
  return findings;
}

}  // namespace mase::inline bad_data
