// Whose the values of a row are. table_values.cpp turns each into a record.

#include "readings/table_parser.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "readings/dialect.hpp"
#include "readings/words.hpp"
#include "support/csv_text.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {

ParseContext::ParseContext(const Network& whole, const ReadingsOptions& chosen, Notes& told)
    : network(whole),
      options(chosen),
      notes(told),
      rows(chosen),
      layouts(read_layouts(chosen, told)),
      placement(whole, chosen, told),
      units(whole, chosen.base_mva) {}

ExportTable ParseContext::open(const SourceTable& source, Notes& told) {
  return {source, layouts, [this](std::string_view name) { return placement.lists(name); }, told};
}

TableParser::TableParser(ParseContext& context, const SourceTable& source, const ExportTable& table)
    : context_(context),
      source_(source),
      row_(table.row()),
      header_(table.header()),
      dialect_(make_dialect()),
      times_(header_, source, context.options, context.rows.timeline, dialect_),
      meanings_(header_),
      meter_columns_(header_.all_of({ColumnRole::element, ColumnRole::meter})),
      meter_(header_.meter) {
  if (!header_.layout->values.empty()) given_ = parse_measurand(header_.layout->values);
  // A sheet's name outranks its workbook's.
  for (const std::string& title : source.titles) {
    if (const Measurand said = measurand_among(title); said.measure != Measure::unstated) in_titles_ = said;
  }
  for (const auto& [word, meaning] : header_.layout->words) {
    const std::optional<double> sentinel =
        parse_numeral(word, word.find(',') == std::string::npos ? '.' : ',');
    if (sentinel && same_word(meaning, "absent")) sentinels_.push_back(*sentinel);
  }
  for (const Header::Values& values : header_.values) {
    const std::string& meter = header_.columns[values.position].meter;
    column_sites_.push_back(meter.empty() ? std::nullopt : context.placement.find(meter, false));
  }
  const bool by_heading = !header_.columns[header_.values.front().position].meter.empty();
  if (meter_columns_.empty() && meter_.empty() && !by_heading) {
    meter_columns_ = header_.all_of({ColumnRole::unknown});
    std::erase_if(meter_columns_, [&](std::size_t k) { return header_.headings[k].empty(); });
  }
  if (!meter_.empty()) site_ = context.placement.find(meter_, false);
}

Dialect TableParser::make_dialect() {
  ReadingsOptions options = context_.options;
  const ExportLayout& layout = *header_.layout;
  if (layout.decimal != 0) options.decimal = layout.decimal;
  if (layout.date_order != DateOrder::detect) options.date_order = layout.date_order;
  if (layout.time_unit != TimeUnit::none) options.time_unit = layout.time_unit;
  const auto numbers = [this](const auto& settles) {
    const std::vector<std::size_t> columns =
        header_.all_of({ColumnRole::value, ColumnRole::sigma, ColumnRole::accuracy, ColumnRole::multiplier});
    look_ahead([&](const RowSource& row) {
      return std::ranges::any_of(
          columns, [&](std::size_t k) { return std::isnan(row.number(k)) && settles(row.text(k)); });
    });
  };
  const auto times = [this](const auto& settles) {
    look_ahead([&](const RowSource& row) { return RowTimes::show_texts(header_, row, settles); });
  };
  return {row_.delimiter(), options, numbers, times};
}

void TableParser::look_ahead(const std::function<bool(const RowSource&)>& settles) const {
  if (!source_.can_reopen) return;
  Notes repeated;
  ExportTable table = context_.open(source_, repeated);
  while (table.next()) {
    if (table.header().headings == header_.headings && settles(table.row())) return;
  }
}

void TableParser::parse_row() {
  meanings_.read(row_);
  if (!meter_columns_.empty()) find_site_of_row();
  has_times_ = false;
  for (std::size_t index = 0; index < header_.values.size(); ++index) parse_value(index);
}

void TableParser::find_site_of_row() {
  if (meter_columns_.size() > 1) choose_meter_column();
  const std::string_view name = unguarded(row_.text(meter_columns_.front()));
  // A meter's rows mostly stand together.
  if (name == meter_) return;
  meter_ = name;
  site_ = context_.placement.find(name, header_.is_own);
}

/// An export may have a meter's number, its serial number and its customer. The one that the tables know
/// counts.
void TableParser::choose_meter_column() {
  std::optional<std::size_t> chosen;
  std::optional<MeterSite> site;
  for (const std::size_t k : meter_columns_) {
    const std::optional<MeterSite> found = context_.placement.find(unguarded(row_.text(k)), false);
    if (!found) continue;
    if (site && site->target != found->target) {
      throw RowError(fmt::format(
          "the columns {} and {} both name a meter, and not the same one; have a layout ignore one of them",
          quote(header_.headings[*chosen]), quote(header_.headings[k])));
    }
    if (!chosen) std::tie(chosen, site) = std::pair(k, found);
  }
  if (chosen) meter_columns_ = {*chosen};
}

void TableParser::skip_unknown(std::string_view name) {
  if (name.empty() && header_.is_own)
    throw RowError("the element is blank; name it as bus.NAME, line.NAME, load.NAME and so on");
  if (name.empty() && meter_columns_.size() == 1)
    throw RowError("the meter is blank; name it, or remove the row");
  if (!context_.options.skip_unknown) {
    const bool is_guess =
        !meter_columns_.empty() && header_.columns[meter_columns_.front()].role == ColumnRole::unknown;
    throw RowError((is_guess ? "no column is headed as the meter's, and in the first unknown one " : "") +
                   context_.placement.complaint(name, header_.is_own));
  }
  if (skipped_++ == 0) first_skipped_ = fmt::format("{} on line {}", quote(name), row_.line());
}

Header TableParser::understood() const {
  Header header = header_;
  for (ColumnMeaning& column : header.columns) {
    if (column.role == ColumnRole::meter) column.role = ColumnRole::unknown;
  }
  if (!meter_columns_.empty() && !header.has(ColumnRole::element))
    header.columns[meter_columns_.front()].role = ColumnRole::meter;
  return header;
}

void TableParser::finish() {
  Rows::File& file = context_.rows.files.back();
  file.lacks_zone = file.lacks_zone || times_.lacks_zone();
  if (skipped_ > 0) {
    context_.notes.push_back(fmt::format("{}: {} skipped for an unknown element: {}, the first {}",
                                         source_.name, header_.values.size() > 1 ? "values" : "rows",
                                         skipped_, first_skipped_));
  }
}

}  // namespace mase::inline readings
