// The records pass in the order of time, and those of one time go through four steps:
//
//   1. Each value becomes a power, or keeps its quantity, in SI units.
//   2. A meter's imports, exports, tariffs and elements add up to one net value, with its sigma.
//   3. Apparent powers and power factors become P and Q.
//   4. Means over intervals shorter than --every are averaged over its step.

#include "readings/conversion/conversion.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "measurement/functions.hpp"
#include "readings/conversion/power_triangle.hpp"
#include "readings/conversion/registers.hpp"

namespace mase::inline readings {
namespace {

/// One series' value at one time.
struct Contribution {
  MeterIndex series;
  MeterIndex output;
  Conversion conversion;
  double value = kNaN;  ///< In SI units, and as its direction counts it; NaN if it is withheld.
  double sigma = 0;     ///< The row's own; else 0, and `accuracy` holds.
  double accuracy = 0;
  double step = 0;  ///< What one step of its register is worth.
  Ticks interval = 0;
  std::uint64_t place = 0;
};

/// The series that a meter has in the whole run, all of which a sum must have.
struct Declared {
  /// By form and direction: a bit for each part.
  std::array<std::array<std::uint32_t, 4>, Conversion::kForms> parts{};

  [[nodiscard]] bool has(Direction direction) const {
    return std::ranges::any_of(
        parts, [&](const auto& form) { return form[static_cast<std::size_t>(direction)] != 0; });
  }
};

/// A mean over the intervals of one step of --every.
struct StepMean {
  Ticks step_end = kTimeless;
  Ticks last_time = 0;
  Ticks covered = 0;
  Sample sum{0, 0};  ///< Times ticks.
  std::uint64_t place = 0;
};

class Converter {
 public:
  using Form = Conversion::Form;

  Converter(const Network& network, const ReadingsOptions& options, Rows& rows)
      : network_(network), rows_(rows), out_(std::make_unique<RecordStore>(options.memory_bytes)) {}

  EnergyTotals convert() {
    declare_series();
    RecordStore& records = *rows_.records;
    for (records.rewind(); records.front() != nullptr;) {
      const Ticks time = records.front()->time;
      slice_.all().clear();
      contributions_.clear();
      for (; records.front() != nullptr && records.front()->time == time; records.pop())
        take(*records.front());
      add_up();
      triangles_.solve(slice_);
      for (const Converted& sample : slice_.all()) {
        if (rows_.meters.variant(sample.meter) == 0) emit(sample, time);
      }
    }
    for (const MeterIndex meter : step_means_.indices()) end_step(meter);
    rows_.records = std::move(out_);
    return totals_;
  }

 private:
  struct Series {
    MeterIndex output;
    Ticks last_time = kTimeless + 1;
    Register dial;
  };

  void declare_series() {
    series_.resize(rows_.meters.count());
    for (const MeterIndex meter : series_.indices()) {
      if (rows_.meters.variant(meter) == 0) continue;
      const Conversion conversion = rows_.conversions[rows_.meters.variant(meter)];
      const bool is_of_triangle =
          conversion.measure == Measure::apparent || conversion.measure == Measure::power_factor;
      const MeterIndex output = is_of_triangle
                                    ? triangles_.meter_for(meter, conversion.measure)
                                    : rows_.meters.find(rows_.meters.channel(meter), rows_.meters.id(meter));
      series_[meter].output = output;
      if (output.value() >= declared_.count()) declared_.resize(output.value() + 1);
      declared_[output]
          .parts[static_cast<std::size_t>(conversion.form)][static_cast<std::size_t>(conversion.direction)] |=
          1U << conversion.part;
    }
  }

  [[noreturn]] void refuse_lone_direction(MeterIndex output, std::uint64_t place) const {
    throw InputError(
        fmt::format("{}: {} has values of one direction beside values of none; say whether those are "
                    "\"import\", \"export\" or \"net\", in their heading, their row or a layout",
                    rows_.where(place), rows_.name_of(network_, output)));
  }

  void take(const Record& record) {
    const MeterIndex meter(record.meter);
    if (rows_.meters.variant(meter) == 0) return slice_.append({meter, record.sample, 0, 0, record.place});
    Series& series = series_[meter];
    const bool has_value = !std::isnan(record.sample.sigma);
    if (has_value && std::exchange(series.last_time, record.time) == record.time) return;
    const SeriesFacts& facts = facts_[meter];
    Contribution& part = contributions_.emplace_back(
        Contribution{meter, series.output, rows_.conversions[rows_.meters.variant(meter)]});
    const Conversion& conversion = part.conversion;
    part.place = record.place;
    part.interval = facts.interval;
    if (!has_value) return;
    if (facts.interval == 0 && (conversion.form == Form::energy || conversion.marks_start))
      return rows_.count(
          "values left out, since their meter has too few rows to show its interval (--interval gives it)",
          record.place);

    double value = facts.is_signed ? -record.sample.value : record.sample.value;
    double hours = 1;
    if (conversion.form == Form::cumulative) {
      const Register::Advance advance = series.dial.read(record.time, value, facts);
      if (!advance.event.empty()) rows_.count(advance.event, record.place);
      if (!advance.energy) return;
      value = *advance.energy;
      part.interval = advance.duration;
    }
    if (conversion.form <= Form::cumulative) hours = static_cast<double>(part.interval) / kTicksPerHour;
    const double scale = conversion.factor / hours;
    part.value = value * scale;
    part.sigma = std::max(0.0, record.sample.sigma) * std::abs(scale);
    part.accuracy = std::max(0.0, -record.sample.sigma);
    if (conversion.form <= Form::cumulative || conversion.measure == Measure::power_factor)
      part.step = facts.step * std::abs(scale);
  }

  /// Appends the contributions that make up one direction in one form. False if any is missing.
  bool gather(std::span<const Contribution> all, Form form, Direction direction) {
    const std::uint32_t declared =
        declared_[all.front().output]
            .parts[static_cast<std::size_t>(form)][static_cast<std::size_t>(direction)];
    const std::size_t first = used_.size();
    std::uint32_t present = 0;
    std::uint32_t withheld = 0;
    bool take_turns = form != Form::cumulative;
    for (const Contribution& part : all) {
      if (part.conversion.form != form || part.conversion.direction != direction) continue;
      const std::uint32_t bit = 1U << part.conversion.part;
      if (std::isnan(part.value) || (present & bit) != 0) {
        withheld |= bit;
        continue;
      }
      if (part.conversion.part == 0) {
        used_.resize(first);
        used_.push_back(&part);
        return true;
      }
      present |= bit;
      take_turns = take_turns && part.conversion.is_tariff;
      used_.push_back(&part);
    }
    // An interval falls under one tariff, but every element and every register counts all the time.
    return present != 0 && (take_turns ? (withheld & ~present & ~1U) == 0 : present == (declared & ~1U));
  }

  /// Fills `used_` with the contributions of one meter's net value, if they are all there.
  bool choose(std::span<const Contribution> all) {
    const Declared& declared = declared_[all.front().output];
    const bool imports = declared.has(Direction::imported);
    const bool exports = declared.has(Direction::exported);
    const bool nets = declared.has(Direction::net) || declared.has(Direction::unstated);
    const bool has_plain = slice_.find(all.front().output) != nullptr;
    const bool has_unstated = std::ranges::any_of(declared.parts, [](const auto& form) {
      return form[static_cast<std::size_t>(Direction::unstated)] != 0 &&
             form[static_cast<std::size_t>(Direction::imported)] != 0;
    });
    if (exports ? !imports && (has_plain || declared.has(Direction::unstated)) : has_unstated)
      refuse_lone_direction(all.front().output, all.front().place);
    const bool take_turns = facts_[all.front().series].directions_take_turns;
    for (int form = 0; form < Conversion::kForms; ++form) {
      const auto complete = [&](std::initializer_list<Direction> directions) {
        used_.clear();
        for (const Direction direction : directions) {
          if (take_turns && all.front().conversion.direction != direction) continue;
          if (declared.has(direction) && !gather(all, static_cast<Form>(form), direction)) return false;
        }
        const auto is_as_long = [&](const Contribution* part) {
          return part->interval == used_.front()->interval;
        };
        return !used_.empty() && std::ranges::all_of(used_, is_as_long);
      };
      const bool is_balanced = !nets || (imports && exports);
      if ((is_balanced && complete({Direction::imported, Direction::exported})) ||
          complete({Direction::net}) || complete({Direction::unstated}))
        return true;
    }
    return false;
  }

  void add_up() {
    // Of two series that give the same part, that of the shorter intervals comes first.
    std::ranges::stable_sort(contributions_, {},
                             [](const Contribution& part) { return std::pair(part.output, part.interval); });
    for (auto first = contributions_.begin(), end = first; first != contributions_.end(); first = end) {
      end = std::find_if(first, contributions_.end(),
                         [&](const Contribution& part) { return part.output != first->output; });
      const std::span<const Contribution> all(first, end);
      const auto valued =
          std::ranges::count_if(all, [](const Contribution& part) { return !std::isnan(part.value); });
      if (valued == 0) continue;
      if (!choose(all)) {
        rows_.count(
            "readings left out, since an import, an export or another part of their sum is missing or of "
            "another length",
            first->place);
        continue;
      }
      if (const auto spare = valued - std::ssize(used_) + (slice_.find(first->output) != nullptr ? 1 : 0);
          spare > 0)
        rows_.count("values left out, since their meter gives the same reading in another form", first->place,
                    spare);
      slice_.put(net_value());
    }
  }

  /// A register shows the energy cut down to its step q. The difference of two such reads errs by the
  /// difference of two uniform errors, whose variance is q^2 / 6.
  Converted net_value() {
    const Contribution& lead = *used_.front();
    const Channel& channel = rows_.meters.channel(lead.series);
    const Measure measure = lead.conversion.measure;
    double value = 0;
    double size = 0;
    double variance = 0;
    double step_variance = 0;
    double accuracy = 0;
    double least_step = kInfinity;
    for (const Contribution* part : used_) {
      const double signed_value =
          part->conversion.direction == Direction::exported ? -part->value : part->value;
      value += signed_value;
      variance += part->sigma * part->sigma;
      if (part->sigma > 0) continue;
      size += std::abs(part->value);
      accuracy = std::max(accuracy, part->accuracy);
      step_variance += part->value != 0 ? part->step * part->step / 6 : 0;
      least_step = std::min(least_step, part->step);
    }
    Sample sample{value, std::sqrt(variance)};
    if (measure == Measure::power_factor) {
      // The angle's slope is infinite at a power factor of 1, so the factor's error is carried over in one
      // step.
      const double angle = std::acos(std::min(std::abs(value), 1.0));
      const double error = variance > 0 ? sample.sigma : lead.step / std::sqrt(12);
      sample = {std::copysign(angle, value),
                std::hypot(accuracy / 300, std::acos(std::max(std::abs(value) - error, 0.0)) - angle)};
    } else if (accuracy > 0) {
      const double own = sigma_from_accuracy(network_, channel, size, accuracy);
      sample.sigma = std::sqrt(variance + own * own + std::max(step_variance, least_step * least_step / 6));
    }
    const auto share = rows_.shares.find(lead.series.value());
    const double part_taken = share == rows_.shares.end() ? 1 : share_out(share->second, measure, sample);
    if (measure == Measure::active && lead.conversion.form != Form::instantaneous)
      tally_energy(channel.site == Site::device ? totals_.of_devices : totals_.of_network, part_taken);
    return {lead.output, sample, lead.conversion.form == Form::instantaneous ? 0 : lead.interval,
            lead.conversion.marks_start ? lead.interval : 0, lead.place};
  }

  /// Returns the share of the value.
  static double share_out(const LoadShare& share, Measure measure, Sample& sample) {
    if (!is_power(measure) && measure != Measure::current) {
      sample.sigma /= std::sqrt(share.of_variance);
      return 1;
    }
    const double part =
        measure != Measure::reactive && sample.value < 0 ? share.of_generation : share.of_consumption;
    sample = {part * sample.value,
              std::hypot(sample.sigma * std::sqrt(share.of_variance), share.split_sigma * sample.value)};
    return part;
  }

  void tally_energy(EnergyTotals::Sums& sums, double share) const {
    for (const Contribution* part : used_) {
      const double watt_hours = share * part->value * static_cast<double>(part->interval) / kTicksPerHour /
                                balanced_factor(network_, Quantity::active_power);
      const Direction direction = part->conversion.direction;
      const bool exports =
          direction == Direction::exported || (direction <= Direction::net && watt_hours < 0);
      (exports ? sums.exported : sums.imported) +=
          direction <= Direction::net ? std::abs(watt_hours) : watt_hours;
    }
  }

  void add_record(MeterIndex meter, Ticks time, Sample sample, std::uint64_t place, Ticks interval) {
    if (interval > 0) {
      if (meter.value() >= rows_.mean_seconds.count()) rows_.mean_seconds.resize(meter.value() + 1);
      const auto seconds =
          static_cast<std::int32_t>(std::min<Ticks>(nominal_spacing(interval) / kTicksPerSecond, INT32_MAX));
      rows_.mean_seconds[meter] = std::max({rows_.mean_seconds[meter], seconds, 1});
    }
    // Settings have a sigma of 0, and absent rows none.
    if (!is_setting(rows_.meters.channel(meter).quantity) && !std::isnan(sample.sigma) &&
        !(std::abs(sample.value) <= kLargestSample && sample.sigma >= kLeastSigma &&
          sample.sigma <= kLargestSample))
      throw InputError(rows_.where(place) +
                       ": the value or its sigma is out of range; leave a missing reading blank");
    Record record{time, sample, 0, 0};
    record.meter = meter.value() & ((1U << kMeterBits) - 1);
    record.place = place & (~std::uint64_t{0} >> kMeterBits);
    out_->add(record);
  }

  void emit(const Converted& sample, Ticks row_time) {
    const Ticks time = row_time + sample.shift;
    const bool is_averaged = sample.interval > 0 && 3 * sample.interval < 2 * rows_.timeline.step() &&
                             time != kTimeless && !is_angle(rows_.meters.channel(sample.meter).quantity);
    if (!is_averaged) return add_record(sample.meter, time, sample.sample, sample.place, sample.interval);
    if (sample.meter.value() >= step_means_.count()) step_means_.resize(sample.meter.value() + 1);
    if (time != grid_.first) grid_ = {time, rows_.timeline.next_on_grid(time)};
    StepMean& mean = step_means_[sample.meter];
    if (mean.step_end != grid_.second) end_step(sample.meter);
    // A meter's error is much the same in each interval, so it does not average out.
    const auto weight = static_cast<double>(sample.interval);
    mean = {grid_.second,
            time,
            mean.covered + sample.interval,
            {mean.sum.value + weight * sample.sample.value, mean.sum.sigma + weight * sample.sample.sigma},
            sample.place};
  }

  void end_step(MeterIndex meter) {
    const StepMean mean = std::exchange(step_means_[meter], {});
    if (mean.covered == 0) return;
    if (rows_.timeline.next_on_grid(mean.step_end - mean.covered - mean.covered / 20) >= mean.step_end)
      rows_.count("means over a step of --every that lack some of its intervals", mean.place);
    const auto weight = static_cast<double>(mean.covered);
    add_record(meter, mean.last_time, {mean.sum.value / weight, mean.sum.sigma / weight}, mean.place,
               rows_.timeline.step());
  }

  const Network& network_;
  Rows& rows_;
  Table<MeterIndex, SeriesFacts> facts_ = find_series_facts(network_, rows_);
  Table<MeterIndex, Series> series_;
  Table<MeterIndex, Declared> declared_;  ///< By the meter that is filled.
  PowerTriangles triangles_{network_, rows_};
  Table<MeterIndex, StepMean> step_means_;
  std::pair<Ticks, Ticks> grid_{kTimeless, kTimeless};  ///< A time, and the step that it falls in.
  std::unique_ptr<RecordStore> out_;
  EnergyTotals totals_;

  // Of the present time.
  TimeSlice slice_;
  std::vector<Contribution> contributions_;
  std::vector<const Contribution*> used_;
};

}  // namespace

EnergyTotals convert_series(const Network& network, const ReadingsOptions& options, Rows& rows) {
  return rows.conversions.size() > 1 ? Converter(network, options, rows).convert() : EnergyTotals{};
}

}  // namespace mase::inline readings
