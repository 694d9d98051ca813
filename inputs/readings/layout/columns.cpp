#include "readings/layout/columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "readings/time_zone.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr std::array<Word<ColumnRole>, 16> kOwnHeadings{{{"kind", ColumnRole::channel},
                                                         {"element", ColumnRole::element},
                                                         {"value", ColumnRole::value},
                                                         {"time", ColumnRole::time},
                                                         {"timestamp", ColumnRole::time},
                                                         {"datetime", ColumnRole::time},
                                                         {"date_time", ColumnRole::time},
                                                         {"date", ColumnRole::date},
                                                         {"id", ColumnRole::id},
                                                         {"terminal", ColumnRole::terminal},
                                                         {"phase", ColumnRole::phase},
                                                         {"unit", ColumnRole::unit},
                                                         {"units", ColumnRole::unit},
                                                         {"sigma", ColumnRole::sigma},
                                                         {"accuracy", ColumnRole::accuracy},
                                                         {"class", ColumnRole::meter_class}}};

/// By the value of the enumeration.
constexpr std::array<std::string_view, 29> kRoleWords{
    "time",      "date",  "start time", "start date", "end time", "end date",   "period", "time zone",
    "interval",  "id",    "element",    "terminal",   "phase",    "multiplier", "sigma",  "accuracy",
    "class",     "meter", "value",      "channel",    "unit",     "direction",  "type",   "quality",
    "estimated", "valid", "ignore",     "ignore",     "?"};

std::optional<ColumnMeaning> quality_column(const Wording& wording) {
  using enum ColumnRole;
  if (wording.has(Term::tap)) return std::nullopt;
  ColumnMeaning meaning{.role = quality};
  if (!wording.has(Term::quality, Term::status)) {
    if (!wording.has(Term::bad, Term::good) || wording.has(Term::symbol, Term::start, Term::end))
      return std::nullopt;
    // "Actual value" heads values, and "Estimated value" what must not be taken for them.
    if (wording.has(Term::value, Term::consumption, Term::energy)) return ColumnMeaning{.role = unclear};
  }
  if (wording.has(Term::bad) != wording.has(Term::good))
    meaning.role = wording.has(Term::bad) != wording.has(Term::negation) ? bad_flag : good_flag;
  for (const TermWord& word : wording.words()) {
    if (word.term != Term::quality && word.term != Term::status) meaning.label += word.text;
  }
  return meaning;
}

/// "Day" and the English "data" say other things too, but the Portuguese "data de" does not.
bool names_a_date(const Wording& wording) {
  const std::vector<TermWord>& words = wording.words();
  return std::ranges::any_of(
             words, [](const TermWord& word) { return word.text == "date" || word.text == "fecha"; }) ||
         (words.size() > 2 && words[0].text == "data" && words[1].term == Term::filler &&
          words[1].text.starts_with('d'));
}

/// A time's heading with an offset, which it is understood without.
std::optional<ColumnMeaning> heading_with_offset(std::string_view heading) {
  const std::string plain = folded(heading);
  const std::size_t at = std::min(plain.find("utc"), plain.find("gmt"));
  const std::size_t sign = at == std::string::npos ? at : plain.find_first_not_of(' ', at + 3);
  if (sign == std::string::npos || (plain[sign] != '+' && plain[sign] != '-')) return std::nullopt;
  const std::size_t stop = std::min(plain.find_first_not_of("0123456789:", sign + 1), plain.size());
  if (stop == sign + 1) return std::nullopt;
  ColumnMeaning meaning = understand_heading(plain.substr(0, at + 3) + ' ' + plain.substr(stop));
  if (meaning.utc_offset && !(meaning.utc_offset = parse_zone(plain.substr(sign, stop - sign))))
    meaning.role = ColumnRole::unclear;
  return meaning;
}

std::optional<ColumnMeaning> time_column(const Wording& wording) {
  using enum ColumnRole;
  const bool has_clock = wording.has(Term::time, Term::timestamp, Term::hour, Term::utc);
  const bool has_edge = wording.has(Term::start, Term::end);
  ColumnMeaning meaning;
  if (wording.has(Term::interval) && !has_edge && !wording.has(Term::date, Term::time, Term::timestamp)) {
    meaning.role = interval;
    for (const TermWord& word : wording.words()) {
      if (word.term == Term::second || word.text == "s") meaning.time_unit = kTicksPerSecond;
      if (word.term == Term::minute) meaning.time_unit = kTicksPerMinute;
      if (word.term == Term::hour || word.text == "h") meaning.time_unit = kTicksPerHour;
    }
    const auto is_length = [](const TermWord& word) {
      return word.text.starts_with("dura") || word.text == "length";
    };
    if (meaning.time_unit == 0 && std::ranges::none_of(wording.words(), is_length)) meaning.role = period;
    return meaning;
  }
  if (!has_clock && !has_edge && !wording.has(Term::date)) return std::nullopt;
  const bool is_date = wording.has(Term::date) && !has_clock;
  meaning.role = is_date ? date : time;
  if (wording.has(Term::start) != wording.has(Term::end))
    meaning.role = wording.has(Term::start) ? (is_date ? start_date : start) : (is_date ? end_date : end);
  if (wording.has(Term::utc)) meaning.utc_offset = 0;
  meaning.counts_hours = wording.has(Term::hour) && !wording.has(Term::date);
  const bool is_plain =
      wording.has_only({Term::date, Term::time, Term::timestamp, Term::hour, Term::start, Term::end,
                        Term::utc, Term::interval, Term::value, Term::type, Term::meter});
  // "From bus" and "Data source" are no times.
  if (!is_plain && !has_clock && !names_a_date(wording)) return std::nullopt;
  // An abbreviation does not say whether the clock follows summer time, and the same letters serve many
  // zones.
  if (wording.has(Term::zone_letters)) return ColumnMeaning{.role = unclear};
  meaning.rank = static_cast<std::int8_t>((is_plain ? 2 : 0) + (meaning.utc_offset ? 1 : 0));
  return meaning;
}

/// The roles that one word settles, whatever stands beside it.
std::optional<ColumnRole> role_by_word(const Wording& wording) {
  using enum ColumnRole;
  if (wording.has(Term::zone)) return zone;
  if (wording.has(Term::multiplier))
    return wording.has(Term::unclear, Term::voltage, Term::current) ? unclear : multiplier;
  if (wording.has(Term::unclear)) return unclear;
  if (wording.has(Term::direction)) return direction;
  if (wording.has(Term::unit) && !wording.has(Term::id)) return unit;
  if (wording.has(Term::sigma, Term::accuracy) &&
      wording.has_only({Term::sigma, Term::accuracy, Term::symbol}))
    return wording.has(Term::sigma) ? sigma : accuracy;
  return std::nullopt;
}

ColumnRole role_of_labels(const Wording& wording) {
  using enum ColumnRole;
  if (wording.has(Term::channel)) return channel;
  if (wording.has(Term::type)) return hint;
  if (wording.has(Term::meter)) return meter;
  if (wording.has(Term::id) && wording.has_only({Term::id})) return meter;
  if (wording.has(Term::element) && wording.has_only({Term::element, Term::id})) return element;
  if (wording.has(Term::phase) && wording.has_only({Term::phase, Term::id})) return phase;
  return unknown;
}

}  // namespace

ColumnMeaning understand_heading(std::string_view heading) {
  using enum ColumnRole;
  // NumPy and many people put a # before the header.
  if (heading.starts_with('#')) heading = trim(heading.substr(1));
  if (const auto role = look_up(kOwnHeadings, heading)) return {.role = *role, .is_own = true, .rank = 2};
  if (same_word(heading, "to")) heading = "end";
  if (const auto meaning = heading.size() < 100 ? heading_with_offset(heading) : std::nullopt)
    return *meaning;
  const Wording wording(heading);
  if (wording.has(Term::ignore)) return {.role = ignored};
  const std::optional<Measurand> measurand = parse_measurand(heading);
  if (measurand && measurand->is_ignored) return {};
  if (const auto meaning = quality_column(wording)) return *meaning;
  if (const auto role = role_by_word(wording)) return {.role = *role};

  const bool names_unit = wording.has(Term::symbol);
  if (!names_unit && names_a_date(wording)) return *time_column(wording);
  // The minutes of a time that is spread over several columns.
  if (wording.has(Term::minute) && wording.has_only({Term::minute})) return {.role = unclear};
  const bool names_quantity =
      names_unit ||
      wording.has(Term::active, Term::reactive, Term::apparent, Term::power, Term::energy, Term::consumption,
                  Term::voltage, Term::current, Term::power_factor, Term::tap);
  const bool names_values =
      names_quantity || wording.has(Term::value, Term::amount, Term::imported, Term::exported,
                                    Term::inductive, Term::capacitive, Term::doubtful);
  const bool is_understood = measurand && (measurand->measure != Measure::unstated || names_values);
  if (is_understood &&
      (names_unit || !wording.has(Term::channel) || wording.has(Term::value) || wording.has(Term::number))) {
    ColumnMeaning meaning{.role = value,
                          .rank = static_cast<std::int8_t>(wording.has_only({Term::amount}) ? -1 : 0)};
    meaning.measurand = *measurand;
    return meaning;
  }
  if (!names_unit && (!names_quantity || wording.has(Term::time, Term::timestamp))) {
    if (const auto meaning = time_column(wording)) return *meaning;
  }
  const ColumnRole role = names_unit ? unknown : role_of_labels(wording);
  return {.role = role == unknown && names_values ? unclear : role};
}

Measurand understand_cell(ColumnRole role, std::string_view cell, Measure measure) {
  using enum ColumnRole;
  if (cell.empty()) return {};
  if (role == unit) {
    if (const Unit* found = find_unit(cell))
      return {.measure = found->measure, .is_energy = found->is_energy, .unit = found};
  }
  for (auto own = Measure::voltage; role == channel && own <= Measure::status;
       own = static_cast<Measure>(static_cast<int>(own) + 1)) {
    if (same_word(cell, measure_name(own))) return {.measure = own, .has_default_unit = true};
  }
  std::optional<Measurand> said = parse_measurand(role == direction && cell == "-" ? "export" : cell);
  if (role == direction) {
    if (said && said->is_consumption && said->direction == Direction::unstated)
      said->direction = Direction::imported;
    if (said && (said->direction != Direction::unstated || said->reactive_direction != Direction::unstated ||
                 said->part != 0 || said->is_ignored))
      return *said;
    throw RowError(fmt::format(
        "unknown direction {}; use import, export or net, or translate it under [words] in a layout",
        quote(cell)));
  }
  if (role == unit) {
    if (said && (said->unit != nullptr || said->measure != Measure::unstated || said->is_ignored))
      return *said;
    throw RowError(wrong_unit(cell, measure));
  }
  // A bare number may be a channel's as well as a phase's, and "Q1" a quadrant or a meter's element too.
  const bool is_code = cell.size() == 2 && lower_letter(cell[0]) == 'q';
  const bool is_number =
      Wording(cell).has_only({Term::number, Term::channel}) && std::ranges::count(cell, '.') < 2;
  if (said && !said->says_nothing() && !is_code && !is_number) return *said;
  throw RowError(
      fmt::format("unknown kind {}; use v, i, p, q, s, pf, v_angle, i_angle, power_angle, tap, tap_position "
                  "or status, or translate it under [words] in a layout",
                  quote(cell)));
}

void add_cell(Measurand& measurand, const Measurand& said, std::string_view cell) {
  if (measurand.merge(said)) return;
  if (said.unit != nullptr && said.measure != measurand.measure)
    throw RowError(wrong_unit(said.unit->symbol, measurand.measure));
  throw RowError(
      fmt::format("{} contradicts what else is said of the value, which is '{}'; correct one of them",
                  quote(cell), measurand.text()));
}

std::string ColumnMeaning::text() const {
  using enum ColumnRole;
  if (role == value) return measurand.text();
  std::string words(kRoleWords[static_cast<std::size_t>(role)]);
  if (counts_hours) words.replace(words.size() - 4, 4, "hour");
  if (role == interval)
    words += time_unit == kTicksPerSecond
                 ? " seconds"
                 : (time_unit == kTicksPerMinute ? " minutes" : (time_unit == 0 ? " length" : " hours"));
  return utc_offset ? fmt::format("{} UTC{}", words, *utc_offset == 0 ? "" : TimeZone(*utc_offset).name())
                    : words;
}

}  // namespace mase::inline readings
