#include "readings/layout/measurand.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "measurement/functions.hpp"

#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr std::array<std::string_view, 10> kPhaseWords{"a",  "b",  "c",  "n",  "ab",
                                                       "bc", "ca", "an", "bn", "cn"};

int small_number(std::string_view digits) {
  constexpr int kTooLarge = 10'000;
  int value = kTooLarge;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return error == std::errc() && end == digits.data() + digits.size() && value >= 0
             ? std::min(value, kTooLarge)
             : kTooLarge;
}

/// Quadrants 1 and 2 import reactive power, and 3 and 4 export it.
Measurand quadrant(int number) {
  return {.measure = Measure::reactive,
          .direction = number <= 2 ? Direction::imported : Direction::exported,
          .part = static_cast<std::uint8_t>(number)};
}

/// Group C of an OBIS code (IEC 62056-61), less 20 for each phase.
Measurand obis_quantity(int code) {
  if (code >= 5 && code <= 8) return quadrant(code - 4);
  if (code == 11 || code == 12) return {.measure = code == 11 ? Measure::current : Measure::voltage};
  if (code == 13) return {.measure = Measure::power_factor};
  if (code == 16) return {.measure = Measure::active, .direction = Direction::net};
  if (code < 1 || code > 10) return {.is_ignored = true};
  return {.measure = code <= 2 ? Measure::active : (code <= 4 ? Measure::reactive : Measure::apparent),
          .direction = code % 2 == 1 ? Direction::imported : Direction::exported};
}

/// A-B:C.D.E*F, C.D.E, or A.B.C.D.E.F. Group D says how the value was processed, and E is its tariff.
std::optional<Measurand> parse_obis(std::string_view text) {
  std::vector<int> groups;
  for (std::size_t at = 0, end = 0; at <= text.size(); at = end + 1) {
    end = std::min(text.find_first_of("-:.*", at), text.size());
    groups.push_back(small_number(text.substr(at, end - at)));
    if (groups.back() > 255) return std::nullopt;
  }
  const std::size_t first = groups.size() >= 5 ? 2 : 0;
  if (groups.size() < 3 || groups.size() > 6 || std::ranges::count(text, '.') < 2) return std::nullopt;
  const int code = groups[first];
  const int processing = groups[first + 1];
  const int tariff = groups[first + 2];
  const bool is_past_period = groups.size() == first + 4 && groups.back() != 255;
  Measurand found = code <= 80 ? obis_quantity(code % 20) : Measurand{.is_ignored = true};
  found.slot = static_cast<std::uint8_t>(code / 20);
  found.has_default_unit = true;
  if (processing == 7) found.accumulation = Accumulation::instantaneous;
  if (processing == 8) found.accumulation = Accumulation::cumulative;
  if (processing == 5 || processing == 24 || processing == 25 || processing == 27 || processing == 29)
    found.accumulation = Accumulation::interval;
  found.is_energy = processing == 8 || processing == 29;
  if (tariff != 0) {
    found.is_tariff = true;
    found.is_ignored =
        found.is_ignored || !found.is_energy || found.part != 0 || tariff > Measurand::kMaxPart;
    found.part = static_cast<std::uint8_t>(tariff);
  }
  if (found.is_ignored || found.accumulation == Accumulation::unstated || is_past_period ||
      (first > 0 && groups[0] != 1) || (found.is_energy && !is_power(found.measure)))
    return Measurand{.is_ignored = true};
  return found;
}

/// Reads the words in turn; each adds to the measurand, or fails.
class MeasurandWords {
 public:
  explicit MeasurandWords(std::string_view text) : wording_(text), words_(wording_.words()) {}

  std::optional<Measurand> read() {
    if (wording_.has(Term::other, Term::ignore)) return Measurand{.is_ignored = true};
    for (; at_ < words_.size(); ++at_) {
      if (!take(words_[at_])) return std::nullopt;
    }
    return finish() ? std::optional(found_) : std::nullopt;
  }

 private:
  bool add(const Measurand& part) { return found_.merge(part); }
  bool add(Measure measure) { return add({.measure = measure}); }
  bool add_tariff(int number) {
    return number >= 1 && number <= Measurand::kMaxPart &&
           add({.is_tariff = true, .part = static_cast<std::uint8_t>(number)});
  }

  [[nodiscard]] bool follows(Term term) const {
    return at_ + 1 < words_.size() && words_[at_ + 1].term == term;
  }
  int take_number() { return follows(Term::number) ? small_number(words_[++at_].text) : 0; }

  bool take(const TermWord& word) {
    switch (word.term) {
      case Term::active:
        return add(Measure::active);
      case Term::reactive:
        return add(Measure::reactive);
      case Term::apparent:
        return add(Measure::apparent);
      case Term::voltage:
        return add(Measure::voltage);
      case Term::current:
        return add(Measure::current);
      case Term::power_factor:
        return add(Measure::power_factor);
      case Term::tap:
        return add(wording_.has(Term::position) ? Measure::tap_position : Measure::tap);
      case Term::status:
        return add(Measure::status);
      case Term::energy:
        return add({.is_energy = true});
      case Term::consumption:
        return add({.is_consumption = true});
      case Term::imported:
      case Term::plus:
        return add({.direction = Direction::imported});
      case Term::exported:
      case Term::minus:
        return add({.direction = Direction::exported});
      case Term::inductive:
        return add({.reactive_direction = Direction::imported});
      case Term::capacitive:
        return add({.reactive_direction = Direction::exported});
      case Term::net:
        return add({.direction = Direction::net});
      case Term::cumulative:
        return add({.accumulation = Accumulation::cumulative});
      case Term::instantaneous:
        return add({.accumulation = Accumulation::instantaneous});
      case Term::mean:
      case Term::interval:
        return add({.accumulation = Accumulation::interval});
      case Term::peak:
        return add_tariff(1);
      case Term::off_peak:
        return add_tariff(2);
      case Term::shoulder:
        return add_tariff(3);
      case Term::date:
        return word.text != "day" || (wording_.has(Term::imported, Term::exported) && add_tariff(1));
      case Term::tariff:
        return !follows(Term::number) || add_tariff(take_number());
      case Term::part: {
        const int number = take_number();
        return number >= 1 && number <= Measurand::kMaxPart &&
               add({.part = static_cast<std::uint8_t>(number)});
      }
      case Term::quadrant: {
        const int number = take_number();
        return number >= 1 && number <= 4 && add(quadrant(number));
      }
      case Term::symbol:
        return take_symbol(word);
      case Term::letter:
        return take_letter(word);
      case Term::number:
        return take_bare_number(small_number(word.text));
      case Term::channel:
        says_register_ = word.text.starts_with("regist");
        return true;
      case Term::filler:
      case Term::power:
      case Term::angle:
      case Term::position:
      case Term::phase:
      case Term::total:
      case Term::value:
      case Term::amount:
      case Term::meter:
        return true;
      default:
        return false;
    }
  }

  bool take_symbol(const TermWord& word) {
    // "Va" is phase a's voltage, unless the words speak of a power.
    if (word.text == "va" && !word.in_brackets && !wording_.has(Term::apparent, Term::power))
      return add({.measure = Measure::voltage, .phase = "a"});
    const Unit* unit = find_unit(word.text);
    return add({.measure = unit->measure, .is_energy = unit->is_energy, .unit = unit});
  }

  bool take_letter(const TermWord& word) {
    const std::string& text = word.text;
    const bool has_sign = wording_.has(Term::plus, Term::minus);
    if (text == "v")
      return add({.measure = Measure::voltage, .unit = word.in_brackets ? find_unit("V") : nullptr});
    if (text == "u") return add(Measure::voltage);
    if (text == "i") return add(Measure::current);
    if (text == "p") return add({.measure = Measure::active, .has_default_unit = true});
    if (text == "q") return add({.measure = Measure::reactive, .has_default_unit = true});
    if (text == "s") return add({.measure = Measure::apparent, .has_default_unit = true});
    if (text == "t") return add_tariff(take_number());
    if (text == "ln") return true;
    if (has_sign && (text == "a" || text == "r"))
      return add(text == "a" ? Measure::active : Measure::reactive);
    if (text == "a" && word.in_brackets && (found_.measure == Measure::current || words_.size() == 1))
      return add({.measure = Measure::current, .unit = find_unit("A")});
    if (text == "n" && (found_.slot != 0 || !found_.phase.empty())) return true;
    const auto* phase = std::ranges::find(kPhaseWords, text == "ac" ? "ca" : std::string_view(text));
    if (phase == kPhaseWords.end()) return false;
    if (found_.phase.size() != 1 || phase->size() != 1) return add({.phase = *phase});
    return take_pair(found_.phase[0] - 'a' + 1, text[0] - 'a' + 1);
  }

  bool take_bare_number(int number) {
    if (follows(Term::minute) || follows(Term::hour)) {
      const Ticks unit = words_[++at_].term == Term::minute ? kTicksPerMinute : kTicksPerHour;
      return number > 0 && add({.accumulation = Accumulation::interval, .interval = number * unit});
    }
    if (number > 10) return take_pair(number / 10, number % 10);
    if (found_.slot != 0) return take_pair(found_.slot, number);
    return number >= 1 && number <= 3 && add({.slot = static_cast<std::uint8_t>(number)});
  }

  /// "V12" and "L1-L2" read between two phases.
  bool take_pair(int from, int to) {
    constexpr std::array<std::string_view, 3> kPairs{"ab", "ca", "bc"};
    if (from == to || std::min(from, to) < 1 || std::max(from, to) > 3) return false;
    found_.slot = 0;
    found_.phase = kPairs[from + to - 3];
    return true;
  }

  bool finish() {
    Measure& measure = found_.measure;
    if (found_.slot != 0 && !found_.phase.empty()) return false;
    // Tariffs divide energies; a "peak" power is a maximum.
    if (wording_.has(Term::peak) && found_.unit != nullptr && !found_.is_energy)
      found_ = {.is_ignored = true};
    if (wording_.has(Term::angle)) {
      if (measure == Measure::unstated && wording_.has(Term::power)) measure = Measure::power_angle;
      if (measure == Measure::voltage) measure = Measure::voltage_angle;
      if (measure == Measure::current) measure = Measure::current_angle;
      return is_angle(quantity_of(measure));
    }
    if (wording_.has(Term::position) && measure == Measure::unstated) measure = Measure::tap_position;
    if (says_register_ && found_.accumulation == Accumulation::unstated &&
        (found_.is_energy || wording_.has(Term::value)))
      found_.accumulation = Accumulation::cumulative;
    const bool names_power = wording_.has(Term::power, Term::energy);
    return !names_power || measure == Measure::unstated || is_power(measure);
  }

  Wording wording_;
  const std::vector<TermWord>& words_;
  std::size_t at_ = 0;
  Measurand found_;
  bool says_register_ = false;
};

}  // namespace

bool Measurand::merge(const Measurand& other) {
  Measurand sum = *this;
  bool agree = true;
  const auto take = [&agree](auto& mine, const auto& theirs) {
    const std::remove_reference_t<decltype(mine)> nothing{};
    agree = agree && (mine == nothing || theirs == nothing || mine == theirs);
    if (mine == nothing) mine = theirs;
  };
  // A tap whose unit is "step" is a position.
  const bool positions = std::min(measure, other.measure) == Measure::tap &&
                         std::max(measure, other.measure) == Measure::tap_position;
  if (positions) sum.measure = Measure::tap_position;
  if (!positions) take(sum.measure, other.measure);
  take(sum.direction, other.direction);
  take(sum.reactive_direction, other.reactive_direction);
  take(sum.accumulation, other.accumulation);
  take(sum.part, other.part);
  take(sum.slot, other.slot);
  take(sum.unit, other.unit);
  take(sum.phase, other.phase);
  take(sum.interval, other.interval);
  take(sum.is_consumption, other.is_consumption);
  take(sum.is_energy, other.is_energy);
  take(sum.has_default_unit, other.has_default_unit);
  take(sum.is_tariff, other.is_tariff);
  take(sum.is_ignored, other.is_ignored);
  if (agree) *this = sum;
  return agree;
}

bool Measurand::says_nothing() const {
  return measure == Measure::unstated && direction == Direction::unstated &&
         reactive_direction == Direction::unstated && unit == nullptr &&
         accumulation == Accumulation::unstated && part == 0 && slot == 0 && phase.empty() && !is_energy &&
         !is_consumption && !is_ignored && !has_default_unit;
}

std::string Measurand::text() const {
  constexpr std::array<std::string_view, 13> kMeasureWords{
      "",         "voltage",      "current",       "active",        "reactive",
      "apparent", "power factor", "voltage angle", "current angle", "power angle",
      "tap",      "tap position", "status"};
  constexpr std::array<std::string_view, 4> kDirections{"", "net", "import", "export"};
  constexpr std::array<std::string_view, 4> kAccumulations{"", "instantaneous", "interval", "cumulative"};
  if (is_ignored) return "ignore";
  std::string words;
  const auto add = [&](std::string_view word) {
    words.append(words.empty() || word.empty() ? "" : " ").append(word);
  };
  add(kAccumulations[static_cast<std::size_t>(accumulation)]);
  add(kMeasureWords[static_cast<std::size_t>(measure)]);
  add(is_energy ? "energy" : (is_power(measure) && unit != nullptr ? "power" : ""));
  add(is_consumption && direction == Direction::unstated ? "consumption"
                                                         : kDirections[static_cast<std::size_t>(direction)]);
  if (reactive_direction != Direction::unstated)
    add(reactive_direction == Direction::imported ? "inductive" : "capacitive");
  if (part != 0) add(fmt::format("{} {}", is_tariff ? "tariff" : "part", part));
  if (slot != 0) add(fmt::format("L{}", slot));
  if (!phase.empty()) add(fmt::format("phase {}", phase));
  if (interval != 0) add(fmt::format("{} minutes", interval / kTicksPerMinute));
  if (unit != nullptr) add(fmt::format("({})", unit->symbol));
  return words.empty() ? "value" : words;
}

std::optional<Measurand> parse_measurand(std::string_view text) {
  // A code may stand among words, which then can only add its unit: "Energy 1.8.0 (Wh)".
  constexpr std::string_view kCodeCharacters = "0123456789-:.*";
  for (std::size_t at = text.find_first_of("0123456789"), end = 0; at != std::string_view::npos;
       at = text.find_first_of("0123456789", end)) {
    end = std::min(text.find_first_not_of(kCodeCharacters, at), text.size());
    std::optional<Measurand> code = parse_obis(text.substr(at, end - at));
    if (!code) continue;
    const Measurand words = measurand_among(std::string(text).erase(at, end - at));
    if (!code->is_ignored && !code->merge({.measure = words.measure, .unit = words.unit}))
      return std::nullopt;
    return code;
  }
  return MeasurandWords(text).read();
}

Measurand measurand_among(std::string_view text) {
  std::string known;
  const Wording wording(text);
  for (const TermWord& word : wording.words()) {
    constexpr std::array kTaken{Term::symbol,       Term::voltage,  Term::current,
                                Term::power_factor, Term::imported, Term::cumulative};
    // Half of all exports are called "export", so that word counts only beside a unit.
    const bool is_export = word.term == Term::exported && wording.has(Term::symbol) && word.text != "export";
    if (std::ranges::count(kTaken, word.term) > 0 || is_export) known += word.text + ' ';
  }
  return MeasurandWords(known).read().value_or(Measurand{});
}

std::optional<bool> is_good_quality(std::string_view text) {
  // One letter is actual or real; or estimated, substituted, finally substituted or null, as in NEM12, where
  // a method's number may follow. 192 is OPC's code for good.
  const char letter = text.empty() ? '\0' : lower_letter(text[0]);
  if (same_word(text, "a") || same_word(text, "r") || same_word(text, "real") || text == "192") return true;
  if (std::string_view("esfn").find(letter) != std::string_view::npos &&
      (text.size() == 1 || (text.size() == 3 && is_digit(text[1]) && is_digit(text[2]))))
    return false;
  if (same_word(text, "est")) return false;
  const Wording wording(text);
  if (wording.has(Term::bad, Term::absent))
    return wording.has(Term::negation) ? std::nullopt : std::optional(false);
  if (wording.has(Term::negation)) return wording.words().size() > 1 ? std::optional(false) : std::nullopt;
  if (wording.has(Term::good) && wording.has_only({Term::good, Term::value, Term::quality, Term::date}))
    return true;
  return std::nullopt;
}

}  // namespace mase::inline readings
