#include "readings/account.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "measurement/functions.hpp"
#include "readings/addresses.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr std::size_t kMostKindsShown = 10;
constexpr std::size_t kReadingsShown = 6;

std::string meaning_text(const ColumnMeaning& column) {
  if (column.role == ColumnRole::unknown) return "passed over";
  if (column.role == ColumnRole::ignored) return "ignored, by the layout";
  if (column.role == ColumnRole::hint) return "a channel or a quality, where its words say so";
  if (column.clock >= 0)
    return "the interval that ends at " + label_of({TimeForm::clock, column.clock, std::nullopt});
  if (column.period > 0) return fmt::format("interval {} of the day", column.period);
  return column.meter.empty() ? column.text() : fmt::format("{} of {}", column.text(), quote(column.meter));
}

std::string columns_text(const Header& header) {
  constexpr int kAlikeShown = 4;
  std::string text;
  int alike = 0;
  for (std::size_t k = 0; k < header.columns.size(); ++k) {
    const ColumnMeaning& column = header.columns[k];
    if (header.headings[k].empty() && column.role == ColumnRole::unknown) continue;
    const bool is_one_of_many =
        !column.meter.empty() || column.clock >= 0 || column.period > 0 ||
        (column.role == ColumnRole::quality && alike > 0 && std::ranges::count(header.qualities, k) == 0);
    if (is_one_of_many && ++alike > kAlikeShown) continue;
    text += fmt::format("  {:<34} {}\n", quote(header.headings[k]), meaning_text(column));
  }
  if (alike > kAlikeShown) text += fmt::format("  and {} more columns like those\n", alike - kAlikeShown);
  if (!header.meter.empty()) text += fmt::format("  all of the meter {}\n", quote(header.meter));
  return text;
}

std::string reading_text(const Network& network, const Rows& rows, const Record& record) {
  const MeterIndex meter(record.meter);
  const Channel& channel = rows.meters.channel(meter);
  const Quantity quantity = channel.quantity;
  const double scale = (adds_up(quantity) ? 1e-3 : (is_angle(quantity) ? 1 / kRadiansPerDegree : 1)) /
                       balanced_factor(network, quantity);
  std::string text = fmt::format("  line {}: ", record.place - rows.file_at(record.place).lines_before);
  if (record.time != kTimeless) text += label_of(rows.timeline.stamp(record.time)) + ' ';
  if (!rows.meters.id(meter).empty()) text += quote(rows.meters.id(meter)) + ' ';
  text += fmt::format("{} = {:.6g}", default_id(network, channel), scale * record.sample.value);
  if (!is_setting(quantity))
    text += fmt::format(" +- {:.2g} {}{}", scale * record.sample.sigma, adds_up(quantity) ? "k" : "",
                        is_angle(quantity) ? "deg" : si_unit(quantity));
  if (meter.value() < rows.mean_seconds.count() && rows.mean_seconds[meter] > 0)
    text += ", the mean of " + duration_text(rows.mean_seconds[meter] * kTicksPerSecond);
  return text + '\n';
}

}  // namespace

bool TableAccounts::add(const SourceTable& source, const Header& header, std::uint64_t first_place,
                        std::uint64_t last_place) {
  // Files whose names say what their values are differ, although their headers do not.
  std::vector<std::string> headings = header.headings;
  if (!header.is_own) headings.push_back(measurand_among(source.titles.back()).text());
  if (const auto known = std::ranges::find(kinds_, headings, &Kind::headings); known != kinds_.end()) {
    ++known->more_tables;
    return false;
  }
  if (kinds_.size() == kMostKindsShown) return true;
  const ExportLayout& layout = *header.layout;
  const std::string by_layout =
      layout.name.empty()
          ? ""
          : fmt::format(", by the {}layout {}", layout.is_built_in ? "built-in " : "", layout.name);
  kinds_.push_back({std::move(headings), fmt::format("{} ({}{})", source.name, source.format, by_layout),
                    columns_text(header), first_place, last_place});
  return true;
}

std::string TableAccounts::text(const Network& network, Rows& rows, const EnergyTotals& energy) const {
  std::vector<std::vector<Record>> firsts(kinds_.size());
  RecordStore& records = *rows.records;
  for (records.rewind(); records.front() != nullptr; records.pop()) {
    const Record& record = *records.front();
    const auto kind = std::ranges::lower_bound(kinds_, std::uint64_t{record.place}, {}, &Kind::last_place);
    if (kind == kinds_.end() || record.place < kind->first_place || std::isnan(record.sample.sigma)) continue;
    std::vector<Record>& kept = firsts[kind - kinds_.begin()];
    const auto order = [](const Record& r) {
      return std::pair<std::uint64_t, std::uint64_t>(r.place, r.meter);
    };
    if (kept.size() == kReadingsShown && order(record) >= order(kept.back())) continue;
    kept.insert(std::ranges::upper_bound(kept, order(record), {}, order), record);
    kept.resize(std::min(kept.size(), kReadingsShown));
  }
  std::string text;
  for (std::size_t k = 0; k < kinds_.size(); ++k) {
    const Kind& kind = kinds_[k];
    text += kind.title +
            (kind.more_tables > 0 ? fmt::format(", and {} more like it\n", kind.more_tables) : "\n") +
            kind.columns;
    for (const Record& record : firsts[k]) text += reading_text(network, rows, record);
  }
  for (const auto& [where, sums] :
       {std::pair("loads and generators", energy.of_devices), {"buses and branches", energy.of_network}}) {
    if (sums.imported == 0 && sums.exported == 0) continue;
    text += fmt::format("Energy read on {}: {:.3f} kWh imported, {:.3f} kWh exported\n", where,
                        sums.imported / 1e3, sums.exported / 1e3);
  }
  return text;
}

}  // namespace mase::inline readings
