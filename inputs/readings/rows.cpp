#include "readings/rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "readings/addresses.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {

int Rows::variant_of(const Conversion& conversion) {
  const auto [found, is_new] = variants_.try_emplace(conversion, static_cast<int>(conversions.size()));
  if (is_new) conversions.push_back(conversion);
  return found->second;
}

void Rows::count(std::string_view what, std::uint64_t place, std::uint64_t times) {
  auto found = counts.find(what);
  if (found == counts.end()) found = counts.emplace(what, Count{0, place}).first;
  found->second.count += times;
  found->second.first_place = std::min(found->second.first_place, place);
}

const Rows::File& Rows::file_at(std::uint64_t place) const {
  return *std::prev(std::ranges::lower_bound(files, place, {}, &File::lines_before));
}

std::string Rows::where(std::uint64_t place) const {
  const File& file = file_at(place);
  return fmt::format("{}:{}", file.name, place - file.lines_before);
}

std::string Rows::name_of(const Network& network, MeterIndex meter) const {
  const bool is_named = !meters.id(meter).empty() && !is_setting(meters.channel(meter).quantity);
  return quote(is_named ? meters.id(meter) : default_id(network, meters.channel(meter)));
}

void Rows::check_duplicate(const Network& network, const Record& record, const Record& earlier) const {
  const Sample& a = record.sample;
  const Sample& b = earlier.sample;
  if (a.sigma == b.sigma && (a.value == b.value || (std::isnan(a.value) && std::isnan(b.value)))) return;
  const MeterIndex meter(record.meter);
  throw InputError(fmt::format("{}: {} has another value for the same time at {}; remove one row{}{}",
                               where(record.place), name_of(network, meter), where(earlier.place),
                               is_setting(meters.channel(meter).quantity) ? "" : ", give two meters two ids",
                               file_at(record.place).lacks_zone
                                   ? ", or give --time-zone if the end of summer time repeats the hour"
                                   : ""));
}

}  // namespace mase::inline readings
