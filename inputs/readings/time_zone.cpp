#include "readings/time_zone.hpp"

#include <cctz/time_zone.h>
#include <fmt/format.h>

#include <algorithm>

#include "support/errors.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// Beyond any time of a reading, with room to add to it.
constexpr Ticks kForever = std::numeric_limits<Ticks>::max() / 4;

}  // namespace

struct TimeZone::Rules {
  cctz::time_zone zone;
};

TimeZone::TimeZone(int minutes_east)
    : name_(fmt::format("{}{:02}:{:02}", minutes_east < 0 ? '-' : '+', std::abs(minutes_east) / 60,
                        std::abs(minutes_east) % 60)),
      recent_{-kForever, kForever, minutes_east * kTicksPerMinute} {}

TimeZone::TimeZone(std::string_view name) : name_(name) {
  if (const auto minutes = parse_zone(name)) {
    *this = TimeZone(*minutes);
    return;
  }
  // The library would take a path for a name, too.
  const auto is_of_name = [](char c) {
    return (lower_letter(c) >= 'a' && lower_letter(c) <= 'z') || is_digit(c) || c == '/' || c == '_' ||
           c == '-' || c == '+';
  };
  Rules rules;
  if (name.empty() || name.starts_with('/') || name == "localtime" ||
      !std::ranges::all_of(name, is_of_name) || !cctz::load_time_zone(name_, &rules.zone)) {
    throw InputError(
        fmt::format("{} is not a time zone that this system knows; write it as America/Sao_Paulo or "
                    "Europe/Madrid, and see that tzdata is installed",
                    quote(name)));
  }
  rules_ = std::make_shared<const Rules>(rules);
}

TimeZone::Period TimeZone::period_at(Ticks time) const {
  if (is_fixed() || (time >= recent_.from && time < recent_.until)) return recent_;
  const cctz::time_zone& zone = rules_->zone;
  const cctz::time_point<cctz::seconds> at(
      std::chrono::floor<cctz::seconds>(std::chrono::microseconds(time)));
  const auto instant = [&](const cctz::time_zone::civil_transition& change) {
    return zone.lookup(change.to).trans.time_since_epoch().count() * kTicksPerSecond;
  };
  cctz::time_zone::civil_transition change;
  recent_.from = zone.prev_transition(at + cctz::seconds(1), &change) ? instant(change) : -kForever;
  recent_.until = zone.next_transition(at, &change) ? instant(change) : kForever;
  recent_.offset = zone.lookup(at).offset / 60 * kTicksPerMinute;
  return recent_;
}

Ticks TimeZone::offset(Ticks time) const {
  return period_at(time).offset;
}

/// By the offsets themselves, since some builds of the database call Ireland's winter its saving time.
Ticks TimeZone::standard_offset(Ticks time) const {
  const Period now = period_at(time);
  if (now.until - now.from > 366 * kTicksPerDay) return now.offset;
  const Ticks around = std::max(offset(now.from - 1), offset(now.until));
  recent_ = now;
  return std::min(now.offset, around);
}

std::optional<Ticks> TimeZone::next_change(Ticks time) const {
  const Ticks until = period_at(time).until;
  return until == kForever ? std::nullopt : std::optional(until);
}

ClockTime TimeZone::locate(Ticks local) const {
  // No offset exceeds a day, so only a change within a day of `local` can matter.
  const Period before = period_at(local - kTicksPerDay);
  const Ticks on_old_clock = local - before.offset;
  if (before.until > local + kTicksPerDay) return {.first = on_old_clock, .last = on_old_clock};
  const Ticks change = before.until;
  const Ticks on_new_clock = local - offset(change);
  using enum ClockTime::Kind;
  if (on_old_clock < on_new_clock && on_old_clock <= change && on_new_clock >= change)
    return {on_old_clock == change ? repeat_end : twice, on_old_clock, on_new_clock, change};
  if (on_old_clock > on_new_clock && on_old_clock >= change && on_new_clock <= change)
    return {on_old_clock == change ? gap_start : (on_new_clock == change ? gap_end : never), change, change,
            change};
  const Ticks time = on_old_clock < change ? on_old_clock : on_new_clock;
  return {.first = time, .last = time};
}

}  // namespace mase::inline readings
