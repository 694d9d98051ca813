// From one cell of a row to its records.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "measurement/functions.hpp"
#include "measurement/words.hpp"
#include "readings/addresses.hpp"
#include "readings/table_parser.hpp"
#include "readings/words.hpp"
#include "support/csv_text.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr double kLeastTap = 0.5;
constexpr double kLargestTap = 1.5;

bool is_infinity(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  return same_word(text, "inf") || same_word(text, "infinity") || text == "∞";
}

/// The digits after the decimal mark, as written.
int count_decimals(std::string_view text) {
  const std::size_t mark = text.find_last_not_of("0123456789");
  return mark != std::string_view::npos && (text[mark] == '.' || text[mark] == ',')
             ? static_cast<int>(text.size() - mark - 1)
             : 0;
}

double ratio_at_position(const Network& network, const Channel& channel, const MeterEntry* entry,
                         double position) {
  const auto ranges = tap_ranges(network, channel.element());
  const auto range = std::ranges::find(ranges, channel.terminal, &TapRange::terminal);
  const bool has_step = entry != nullptr && !std::isnan(entry->step);
  if (range == ranges.end() && !has_step)
    throw RowError(
        "the network gives no tap steps for this winding; give its step in --meters, or the ratio as kind "
        "tap");
  const bool has_neutral = entry != nullptr && !std::isnan(entry->neutral);
  const double step = has_step ? entry->step : range->step;
  const double ratio = has_neutral || has_step ? 1 + (position - (has_neutral ? entry->neutral : 0)) * step
                                               : range->at_zero + position * step;
  constexpr double kRounding = 1e-9;
  if (position == std::floor(position) &&
      (has_step || (ratio > range->lowest - kRounding && ratio < range->highest + kRounding)))
    return ratio;
  throw RowError(
      fmt::format("the tap position {} is not one of the winding's; if they are numbered otherwise, give the "
                  "neutral one in --meters",
                  position));
}

}  // namespace

/// Exports from data frames and databases write NaN or NULL in blank cells.
std::string_view TableParser::cell(ColumnRole role) const {
  const std::string_view text = row_.text(header_.position(role));
  return text.size() > 2 && is_absent(text) ? std::string_view() : text;
}

std::uint64_t TableParser::place() const {
  return context_.rows.lines + row_.line();
}

double TableParser::number(std::size_t position, std::string_view text, std::string_view what) {
  const double typed = row_.number(position);
  return std::isnan(typed) ? dialect_.number(text, what) : typed;
}

/// NaN if the cell is blank.
double TableParser::positive(ColumnRole role, std::string_view what) {
  const std::size_t position = header_.position(role);
  if (row_.is_blank(position)) return kNaN;
  std::string_view text = std::isnan(row_.number(position)) ? row_.text(position) : "0";
  if (role == ColumnRole::accuracy && text.ends_with('%')) text = trim(text.substr(0, text.size() - 1));
  if (!is_digit(text.empty() ? ' ' : text.back())) {
    if (is_absent(text)) return kNaN;
    if (is_infinity(text)) return kInfinity;
  }
  const double found = number(position, text, what);
  if (found > 0) return found;
  throw RowError(fmt::format(
      "the {} {} of {} is not positive; correct it, or leave it blank for the default{}", what,
      quote(row_.text(position)), excerpt(meter_), role == ColumnRole::multiplier ? "" : " of its class"));
}

/// False if the cell holds nothing worth a record.
bool TableParser::take_cell(Value& value, const Header::Values& column) {
  if (std::isnan(row_.number(value.position))) {
    value.text = row_.text(value.position);
    if (value.text.empty() || !is_digit(value.text.back()))
      value.text = header_.layout->translate(value.text);
    value.is_blank = is_absent(value.text);
  }
  // In mase's own table a blank row declares its meter and its time. An export's blanks are only its grid.
  if (value.is_blank && !header_.is_own) return false;
  value.is_withheld = !meanings_.is_good(row_, column);
  return true;
}

/// Gathers what heading, row, table of meters, layout and title say that the value is.
void TableParser::complete(Value& value) {
  Measurand& measurand = value.measurand;
  meanings_.describe(measurand);
  if (value.site->entry != nullptr && !measurand.merge(value.site->entry->measurand)) {
    throw RowError(
        fmt::format("the row says that the value is '{}', and {}:{} that it is '{}'; correct one of them",
                    measurand.text(), value.site->entry->file, value.site->entry->line,
                    value.site->entry->measurand.text()));
  }
  const auto is_complete = [&] {
    return measurand.measure != Measure::unstated &&
           (measurand.unit != nullptr || !is_power(measurand.measure) || measurand.has_default_unit);
  };
  if (given_ && (!header_.is_own || !header_.layout->files.empty())) measurand.merge(*given_);
  if (measurand.is_ignored) return;
  if (!is_complete() && measurand.merge(in_titles_) && is_complete())
    context_.rows.count(
        fmt::format("values taken as '{}' by the name of their file or sheet", in_titles_.text()), place());
  if (measurand.measure == Measure::reactive && measurand.reactive_direction != Direction::unstated) {
    // Both are said of a quadrant: the direction is then that of P.
    if (measurand.direction != Direction::unstated && measurand.part == 0) {
      const bool exports = measurand.direction == Direction::exported;
      const bool lags = measurand.reactive_direction == Direction::imported;
      measurand.part = static_cast<std::uint8_t>(exports ? (lags ? 3 : 2) : (lags ? 1 : 4));
    }
    measurand.direction = measurand.part == 2 || measurand.part == 3
                              ? (measurand.part == 2 ? Direction::imported : Direction::exported)
                              : measurand.reactive_direction;
  }
  if (measurand.is_energy && measurand.unit == nullptr && measurand.has_default_unit)
    measurand.unit = find_unit(measurand.measure == Measure::active
                                   ? "kWh"
                                   : (measurand.measure == Measure::reactive ? "kvarh" : "kVAh"));
  const bool lacks_energy = (measurand.is_energy || measurand.accumulation == Accumulation::cumulative) &&
                            (measurand.unit == nullptr || !measurand.unit->is_energy);
  if (is_complete() && !lacks_energy) return;
  throw RowError(
      fmt::format("nothing says in which {} the values of the column {} are; give it in the heading, in a "
                  "column, in --meters, or in a layout, which mase check --draft-layout begins",
                  lacks_energy ? "unit of energy" : "unit", quote(header_.headings[value.position])));
}

void TableParser::parse_value(std::size_t index) {
  const Header::Values& column = header_.values[index];
  const ColumnMeaning& heading = header_.columns[column.position];
  Value value{.position = column.position, .measurand = heading.measurand};
  if (!take_cell(value, column)) return;
  const std::optional<MeterSite>& site = heading.meter.empty() ? site_ : column_sites_[index];
  const std::string_view meter = heading.meter.empty() ? meter_ : heading.meter;
  if (!site) return skip_unknown(meter);
  value.site = &*site;
  value.id = unguarded(row_.text(header_.position(ColumnRole::id)));
  if (value.id.empty() && (site->entry != nullptr || !header_.is_own)) value.id = meter;
  complete(value);
  Rows& rows = context_.rows;
  if (value.measurand.is_ignored)
    return rows.count("values passed over as no quantity that an estimate uses", place());

  const bool is_state = is_setting(quantity_of(value.measurand.measure));
  if (is_state && !value.is_blank && !header_.layout->words.empty()) {
    // A layout may give the states of a switch for its numbers, which are no other value's.
    if (const std::string_view word = header_.layout->translate(row_.text(value.position)); parse_state(word))
      value.text = word;
  }
  const auto is_sentinel = [&] {
    const bool is_number = !value.is_blank && (value.text.empty() || is_digit(value.text.back()));
    return is_number && std::ranges::count(sentinels_, number(value.position, value.text, "value")) > 0;
  };
  if (!value.is_withheld && !sentinels_.empty() && is_sentinel()) {
    value.is_withheld = true;
    rows.count("values that are no readings, being a number that the layout calls absent", place());
  } else if (value.is_withheld) {
    rows.count("values that are no readings, being estimated or of bad quality", place());
  } else if (!value.is_blank && !value.text.empty() && !is_digit(value.text.back())) {
    // A state that is not understood may be a trip, so it must not pass for a gap.
    const bool is_word =
        std::ranges::none_of(value.text, is_digit) &&
        std::ranges::any_of(value.text, [](char c) { return c > ' ' && c <= '~' && c != '.' && c != ','; });
    value.is_withheld = is_historian_word(value.text) || (is_word && !header_.is_own && !is_state);
    constexpr std::size_t kMostKindsOfCount = 30;
    if (value.is_withheld) {
      rows.count(rows.counts.size() < kMostKindsOfCount
                     ? fmt::format("values that are no readings, being the word {}",
                                   quote(row_.text(value.position)))
                     : "values that are no readings, being other words",
                 place());
    }
  }
  // An export's missing value matters only where it leaves a sum incomplete.
  if (value.is_withheld && !header_.is_own && !is_power(value.measurand.measure)) return;

  std::string_view phase = header_.layout->translate(cell(ColumnRole::phase));
  if (phase.size() == 2 && lower_letter(phase[0]) == 'l' && phase[1] >= '1' && phase[1] <= '3')
    value.measurand.slot = static_cast<std::uint8_t>(std::exchange(phase, {})[1] - '0');
  const std::span<const PlacedChannel> channels =
      context_.placement.channels(*site, value.measurand, cell(ColumnRole::terminal), phase, header_.is_own);
  if (channels.empty() && !value.is_withheld && !value.is_blank &&
      number(value.position, value.text, "value") != 0) {
    throw RowError(
        fmt::format("{} has a value for its phase {} in the column {}, but no such phase; give its phases as "
                    "v1, v2 and v3 in --meters",
                    quote(meter), value.measurand.slot, quote(header_.headings[value.position])));
  }
  if (!std::exchange(has_times_, true)) times_.read(row_);
  if (times_.moved_midnight())
    rows.count("values at 00:00 after an evening of the same date, taken as that day's end", place());
  for (const PlacedChannel& placed : channels) store(value, placed);
}

/// Also gives what must be added to the time to reach the interval's end, if that is known already.
Conversion TableParser::conversion_of(const Value& value, const ValueTime& time, Ticks& shift) const {
  using Form = Conversion::Form;
  const Measurand& measurand = value.measurand;
  const ExportLayout& layout = *header_.layout;
  const ReadingsOptions& options = context_.options;
  Conversion conversion{.measure = measurand.measure, .unit = measurand.unit};
  if (measurand.accumulation == Accumulation::cumulative) {
    conversion.form = Form::cumulative;
  } else if (measurand.is_energy) {
    conversion.form = Form::energy;
  } else if (measurand.accumulation == Accumulation::interval ||
             (time.interval > 0 && measurand.accumulation == Accumulation::unstated)) {
    conversion.form = Form::mean;
  }
  conversion.is_form_stated = measurand.accumulation != Accumulation::unstated || time.interval > 0;
  if (is_power(measurand.measure)) {
    conversion.direction = measurand.direction == Direction::unstated && measurand.is_consumption
                               ? Direction::imported
                               : measurand.direction;
    conversion.part = measurand.part;
    conversion.is_tariff = measurand.is_tariff;
  }

  // The options are for meters' intervals, and leave SCADA's instants in the same run alone.
  const bool is_tag =
      value.site->entry != nullptr && value.site->entry->measurand.measure != Measure::unstated;
  const bool has_intervals = conversion.form != Form::instantaneous || (!header_.is_own && !is_tag);
  std::optional<TimeMarks> marks = time.marks;
  if (!marks && (has_intervals || !header_.is_own)) marks = layout.time_marks;
  if (!marks && has_intervals) marks = options.time_marks;
  // A register is read at an instant, whatever interval its row stands for.
  const bool marks_start =
      marks == TimeMarks::start && conversion.form != Form::cumulative && time.at.first != kTimeless;
  if (conversion.form == Form::instantaneous && !marks_start) return conversion;

  conversion.interval =
      time.interval > 0 && conversion.form != Form::cumulative ? time.interval : measurand.interval;
  if (const auto seconds = layout.interval_seconds ? layout.interval_seconds : options.interval_seconds;
      seconds && conversion.interval == 0)
    conversion.interval = std::llround(*seconds * kTicksPerSecond);
  shift = marks_start ? conversion.interval : 0;
  conversion.marks_start = marks_start && shift == 0;
  if (conversion.form == Form::instantaneous) conversion.interval = 0;
  if (!marks && conversion.form == Form::energy && time.at.first != kTimeless && !value.is_withheld &&
      !value.is_blank)
    context_.rows.count("energies whose time is taken as their interval's end (--time-marks says otherwise)",
                        place());
  return conversion;
}

double TableParser::multiplier(const Value& value) {
  const Measure measure = value.measurand.measure;
  const double listed = value.site->entry != nullptr ? value.site->entry->multiplier_of(measure) : 1;
  // Beside energies, a row's multiplier is theirs and the currents', and not the voltages'.
  if (!header_.has(ColumnRole::multiplier) ||
      (header_.values.size() > 1 && !is_power(measure) && measure != Measure::current))
    return listed;
  const double own = positive(ColumnRole::multiplier, "multiplier");
  if (std::isnan(own) || own == 1) return listed;
  if (std::abs(listed) == 1 && own < kLargestSample) return own * listed;
  throw RowError(
      "both the row and --meters give a multiplier, or the row's is out of range; leave one out, or have a "
      "layout ignore the column");
}

void TableParser::store(const Value& value, const PlacedChannel& placed) {
  Rows& rows = context_.rows;
  const MeterEntry* entry = value.site->entry;
  const Measure measure = value.measurand.measure;
  Channel channel = placed.channel;
  const bool is_state = is_setting(channel.quantity);
  if (const std::string_view word = cell(ColumnRole::meter_class); !is_state && !word.empty()) {
    if (word != class_name(last_class_)) last_class_ = parse_class(word);
    channel.meter_class = last_class_;
  } else if (!is_state && entry != nullptr && entry->meter_class) {
    channel.meter_class = *entry->meter_class;
  }
  double factor = context_.units.factor(channel, measure, value.measurand.unit);
  const bool has_value = !value.is_blank && !value.is_withheld;
  // The column for a day's 25th hour is blank, or zero, on other days.
  const ValueTime* time = times_.of(value.position, !has_value || value.text == "0");
  if (time == nullptr) return;

  Ticks shift = 0;
  int variant = 0;
  if (!is_state) {
    factor *= multiplier(value);
    if (measure == Measure::power_factor && value.measurand.reactive_direction == Direction::exported)
      factor = -factor;
    Conversion conversion = conversion_of(value, *time, shift);
    if (conversion.form != Conversion::Form::instantaneous || conversion.direction > Direction::net ||
        conversion.part != 0 || conversion.marks_start || placed.share || measure == Measure::apparent ||
        measure == Measure::power_factor) {
      conversion.factor = factor;
      if (entry != nullptr && value.measurand.is_energy && !std::isnan(entry->step))
        conversion.step = std::abs(entry->step);
      variant = rows.variant_of(conversion);
      int& decimals = rows.decimals[conversion.unit];
      decimals = std::max(decimals, count_decimals(value.text));
    }
  }

  Record record{time->at.first, value.is_withheld ? kWithheld : Sample{}, 0, 0};
  if (has_value)
    record.sample = is_state ? setting(value, channel) : reading(value, channel, factor, variant != 0);
  record.place = place() & (~std::uint64_t{0} >> kMeterBits);
  // The meter that the conversion will fill comes first, so that channels keep the order of the rows.
  if (variant != 0 && measure != Measure::apparent && measure != Measure::power_factor &&
      !rows.meters.find(channel, value.id).valid())
    rows.meters.find_or_add(channel, value.id, 0, record.place);
  const MeterIndex meter = rows.meters.find_or_add(channel, value.id, variant, record.place);
  record.meter = meter.value() & ((1U << kMeterBits) - 1);
  if (placed.share) rows.shares.try_emplace(meter.value(), *placed.share);
  if (time->on_wall_clock) return context_.wall_clock.add(record, time->at, shift, *rows.records);
  record.time += shift;
  rows.records->add(record);
}

Sample TableParser::setting(const Value& value, const Channel& channel) {
  const Measure measure = value.measurand.measure;
  if (same_word(value.text, kAsModelled)) return {kNaN, 0};
  if (const auto state = measure == Measure::status ? parse_state(value.text) : std::nullopt)
    return {*state ? 1.0 : 0.0, 0};
  double found = number(value.position, value.text, measure_name(measure));
  const auto shown = [&] { return quote(row_.text(value.position)); };
  if (measure == Measure::status && found != 0 && found != 1)
    throw RowError(fmt::format("the status {} is neither 1 (in service, closed) nor 0 (out, open)", shown()));
  if (measure == Measure::tap_position)
    found = ratio_at_position(context_.network, channel, value.site->entry, found);
  if (measure != Measure::status && !(found >= kLeastTap && found <= kLargestTap)) {
    throw RowError(
        fmt::format("the tap {} is not between {} and {}; give the ratio in pu, such as 1.0125, and not the "
                    "position, whose kind is tap_position",
                    shown(), kLeastTap, kLargestTap));
  }
  return {found, 0};
}

/// `as_written` keeps it in the file's unit, for conversion.
Sample TableParser::reading(const Value& value, const Channel& channel, double factor, bool as_written) {
  const double written = number(value.position, value.text, "value");
  const double sigma = positive(ColumnRole::sigma, "sigma");
  double accuracy = std::isnan(sigma) ? positive(ColumnRole::accuracy, "accuracy") : kNaN;
  if (std::isinf(sigma) || std::isinf(accuracy)) {
    context_.rows.count("values that are no readings, having an infinite sigma", place());
    return kWithheld;
  }
  if (!(std::abs(factor * written) <= kLargestSample))
    throw RowError(fmt::format("the value {} is out of range; leave a missing reading blank",
                               quote(row_.text(value.position))));
  if (value.measurand.measure == Measure::power_factor && std::abs(factor * written) > 1)
    throw RowError(fmt::format("the power factor {} is beyond 1; if it is in percent, give it the unit %",
                               quote(row_.text(value.position))));
  if (const MeterEntry* entry = value.site->entry; entry != nullptr && std::isnan(accuracy)) {
    // A meter's accuracy is that of its energy; a tag's is that of whatever it reads.
    const bool is_own_figure =
        channel.quantity != Quantity::voltage || entry->measurand.measure != Measure::unstated;
    accuracy = is_own_figure && (channel.quantity != Quantity::voltage || std::isnan(entry->voltage_accuracy))
                   ? entry->accuracy
                   : entry->voltage_accuracy;
  }
  if (std::isnan(accuracy)) accuracy = default_accuracy(channel);
  const Sample sample{factor * written, std::isnan(sigma) ? sigma_from_accuracy(context_.network, channel,
                                                                                factor * written, accuracy)
                                                          : std::abs(factor) * sigma};
  if (sample.sigma < kLeastSigma || sample.sigma > kLargestSample)
    throw RowError(
        fmt::format("the sigma is out of range; keep it between {} and {}", kLeastSigma, kLargestSample));
  return as_written ? Sample{written, std::isnan(sigma) ? -accuracy : sigma} : sample;
}

}  // namespace mase::inline readings
