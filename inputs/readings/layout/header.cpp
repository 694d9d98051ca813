#include "readings/layout/header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// The letters and digits of a text, as Wording joins them.
std::string letters_of(std::string_view text) {
  std::string letters;
  const Wording wording(text);
  for (const TermWord& word : wording.words()) letters += word.text;
  return letters;
}

class HeaderReader {
 public:
  using enum ColumnRole;

  HeaderReader(std::vector<std::string> headings, const HeaderContext& context)
      : context_(context), columns_(header_.columns) {
    header_.headings = std::move(headings);
    header_.positions.fill(Header::kNone);
  }

  Header read() {
    choose_layout();
    understand_each();
    if (header_.is_own) {
      keep_to_own_columns();
    } else {
      find_meters_in_headings();
      if (!by_meter_) find_day_columns(header_);
      settle_foreign_columns();
    }
    choose_single_columns();
    list_values();
    if (!header_.is_own) check_foreign_columns();
    return std::move(header_);
  }

 private:
  [[nodiscard]] std::size_t count(ColumnRole role) const {
    return std::ranges::count(columns_, role, &ColumnMeaning::role);
  }
  [[nodiscard]] std::string shown(std::size_t k) const { return quote(header_.headings[k]); }
  [[nodiscard]] bool is_translated(std::size_t k) const {
    return header_.layout->columns.contains(folded_[k]);
  }

  void fail(std::string fault) {
    if (header_.fault.empty()) header_.fault = std::move(fault);
  }

  void choose_layout() {
    static const ExportLayout no_layout;
    for (const std::string& heading : header_.headings) folded_.push_back(folded(heading));
    const auto found = std::ranges::find_if(context_.layouts, [&](const ExportLayout& layout) {
      return layout.covers(context_.titles.first(context_.own_titles)) && layout.fits(folded_);
    });
    header_.layout = found == context_.layouts.end() ? &no_layout : &*found;
  }

  /// What the heading would be in mase's words.
  [[nodiscard]] std::string wording_of(std::size_t k) const {
    if (is_translated(k)) return header_.layout->columns.at(folded_[k]);
    // A few letters have two meanings, which the headings beside them tell apart.
    const std::string& heading = folded_[k];
    const auto with = [&](std::string_view from, std::string_view to) {
      const std::size_t at = heading.find(from);
      return at == std::string::npos ? "" : std::string(heading).replace(at, from.size(), to);
    };
    const auto exists = [&](const std::string& other) {
      return !other.empty() && std::ranges::count(folded_, other) > 0;
    };
    if (exists(with("ativa c", "ativa g"))) return with("ativa c", "ativa import");
    if (exists(with("ativa g", "ativa c"))) return with("ativa g", "ativa export");
    for (const std::string_view number : {"1", "2", "3", "4"}) {
      for (const std::string letter : {"q", "r"}) {
        const std::string mark = letter + std::string(number);
        if (exists(with(mark, letter + "4")) && exists(with(mark, letter + "1")))
          return with(mark, fmt::format(" quadrant {} ", number));
      }
    }
    if (heading.starts_with("ae") && exists(with("ae", "as"))) return with("ae", "active import ");
    if (heading.starts_with("as") && exists(with("as", "ae"))) return with("as", "active export ");
    if (heading == "uc" && exists("ub")) return "u c";
    return header_.headings[k];
  }

  void understand_each() {
    // Beyond this width the headings are meters, and looking among them for a neighbour would be slow.
    constexpr std::size_t kWidestWithNeighbours = 1000;
    int own = 0;
    for (std::size_t k = 0; k < folded_.size(); ++k) {
      const bool plain = folded_.size() > kWidestWithNeighbours && !is_translated(k);
      columns_.push_back(understand_heading(plain ? header_.headings[k] : wording_of(k)));
      ColumnMeaning& column = columns_.back();
      if (is_translated(k)) column.rank = 4;
      if (column.is_own && (column.role == channel || column.role == element || column.role == value))
        own |= column.role == channel ? 1 : (column.role == element ? 2 : 4);
    }
    header_.is_own = own == 7;
  }

  /// In mase's own table, another column counts only if it can change what a value means.
  void keep_to_own_columns() {
    const auto has_own = [&](ColumnRole role) {
      return std::ranges::any_of(columns_,
                                 [&](const ColumnMeaning& c) { return c.is_own && c.role == role; });
    };
    const bool has_time = has_own(time);
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      ColumnRole& role = columns_[k].role;
      if (columns_[k].is_own || is_translated(k)) continue;
      // Columns such as "error", "raw" and "flow" hold a researcher's own figures.
      const Wording wording(header_.headings[k]);
      const bool is_plain = wording.has(Term::quality, Term::status, Term::unclear, Term::multiplier) ||
                            folded_[k].find("dire") != std::string::npos || folded_[k] == "sentido" ||
                            folded_[k].ends_with("estimated") || folded_[k].ends_with("valid");
      if (!is_plain && (role == unclear || role == direction || (role >= quality && role <= good_flag)))
        role = unknown;
      const bool is_time = role <= period;
      if ((is_time && (has_time || columns_[k].rank < 2)) || role == meter || role == value ||
          role == channel || role == hint || role == element || role == phase || role == sigma ||
          role == accuracy || (role == unit && has_own(unit)))
        role = unknown;
    }
  }

  /// A heading may be a meter, or a meter and then what it read: "4471_2", "4471 kWh".
  std::optional<ColumnMeaning> meter_heading(std::string_view heading) const {
    if (heading.size() > 2 * kMaxNameBytes) return std::nullopt;
    for (std::size_t stop = heading.size(); stop != std::string_view::npos && stop > 0;
         stop = heading.find_last_of("_ .:/([-", stop - 1)) {
      if (!context_.is_meter(heading.substr(0, stop))) continue;
      const std::string_view rest =
          heading.substr(stop + (stop < heading.size() && heading[stop] == '-' ? 1 : 0));
      if (ColumnMeaning judge = understand_heading(rest); judge.role == quality) {
        judge.label.insert(0, letters_of(heading.substr(0, stop)));
        return judge;
      }
      if (const auto measurand = parse_measurand(rest))
        return ColumnMeaning{
            .role = value, .measurand = *measurand, .meter = std::string(heading.substr(0, stop))};
    }
    return std::nullopt;
  }

  void find_meters_in_headings() {
    std::vector<std::optional<ColumnMeaning>> found(columns_.size());
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      if (!columns_[k].is_own && !is_translated(k)) found[k] = meter_heading(header_.headings[k]);
      // With a column of meters, a heading such as "1" is something else.
      const bool is_short = Wording(header_.headings[k]).has_only({Term::meter, Term::id, Term::element});
      if (!found[k] && is_short &&
          (columns_[k].role == meter || columns_[k].role == element || columns_[k].role == id))
        return;
    }
    if (std::ranges::none_of(found, [](const std::optional<ColumnMeaning>& meaning) {
          return meaning && meaning->role == value;
        }))
      return;
    by_meter_ = true;
    const auto is_time = [&](std::size_t k) {
      return !found[k] && columns_[k].role <= period && columns_[k].rank >= 2;
    };
    bool has_time = false;
    for (std::size_t k = 0; k < columns_.size(); ++k) has_time = has_time || is_time(k);
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      const ColumnRole role = columns_[k].role;
      if (found[k]) {
        columns_[k] = *found[k];
      } else if (k == 0 && !has_time && !is_translated(k)) {
        columns_[k] = {.role = time};
      } else if (!is_time(k) && !is_translated(k) && !folded_[k].empty() && !columns_[k].is_own &&
                 (role == unknown || role == value ||
                  Wording(header_.headings[k]).has(Term::unknown, Term::number))) {
        // Whatever else stands among meters is a meter that the tables lack, and is refused as one.
        if (role != quality) columns_[k] = {.role = value, .meter = header_.headings[k]};
      }
    }
  }

  void settle_foreign_columns() {
    const bool has_time = count(time) + count(start) + count(end) > 0;
    const bool has_date = count(date) + count(start_date) + count(end_date) > 0;
    const bool has_meter = count(meter) + count(element) > 0;
    const std::size_t values = count(value);
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      ColumnMeaning& column = columns_[k];
      // A date of its own is the local clock's, and goes with the local time.
      if (column.role == time && column.utc_offset && count(date) > 0 && count(time) > 1) column.rank = 1;
      if (column.role == id && !has_meter) column.role = meter;
      if (column.role == meter && count(element) > 0) column.role = unknown;
      if (column.role == period && (has_time || !has_date)) column.role = has_time ? unknown : time;
      // "Quantity" beside the values says what they are.
      if (column.role == value && column.rank < 0 && values > 1) column.role = channel;
      // The total beside a day's intervals is no reading of its own.
      if (header_.interval > 0 && (column.role == value || column.role == unclear) && column.clock < 0 &&
          column.period == 0 && !Wording(header_.headings[k]).has(Term::unclear, Term::multiplier))
        column.role = unknown;
      // "Current A" is in amperes, unless another column is of phase b.
      if (column.measurand.measure == Measure::current && column.measurand.phase == "a" &&
          std::ranges::none_of(columns_, [](const ColumnMeaning& c) { return c.measurand.phase == "b"; }))
        column.measurand.phase = {};
    }
  }

  void choose_single_columns() {
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      ColumnMeaning& column = columns_[k];
      if (column.role == unclear) {
        fail(fmt::format("the column {} may hold readings or change their meaning, and is not understood",
                         shown(k)));
      }
      if (column.role >= meter) continue;
      std::size_t& position = header_.positions[static_cast<std::size_t>(column.role)];
      if (position != Header::kNone && columns_[position].rank == column.rank)
        fail(fmt::format("the columns {} and {} mean the same; rename or remove one", shown(position),
                         shown(k)));
      if (position != Header::kNone && columns_[position].rank >= column.rank) {
        column.role = unknown;
        continue;
      }
      if (position != Header::kNone) columns_[position].role = unknown;
      position = k;
    }
  }

  void list_values() {
    std::map<std::string, std::size_t> by_letters;
    std::map<std::string, std::size_t> by_meaning;
    for (const std::size_t k : header_.all_of({value})) {
      const ColumnMeaning& column = columns_[k];
      const std::string meaning =
          fmt::format("{} {} {} {}", column.meter, column.clock, column.period, column.text());
      if (const auto [other, is_new] = by_meaning.emplace(meaning, k);
          !is_new && !column.measurand.is_ignored)
        fail(fmt::format("the columns {} and {} mean the same; rename or remove one", shown(other->second),
                         shown(k)));
      by_letters.emplace(letters_of(header_.headings[k]), header_.values.size());
      header_.values.push_back({k});
    }
    // A quality judges the values that its heading names; if its heading comes again and again, those before
    // it; and else all.
    const std::vector<std::size_t> qualities = header_.all_of({quality, bad_flag, good_flag});
    std::map<std::string, int> uses;
    for (const std::size_t k : qualities) ++uses[folded_[k]];
    for (const std::size_t k : qualities) {
      const auto before = std::ranges::lower_bound(header_.values, k, {}, &Header::Values::position);
      const auto named = columns_[k].label.empty() ? by_letters.end() : by_letters.find(columns_[k].label);
      if (named != by_letters.end()) {
        header_.values[named->second].qualities.push_back(k);
      } else if (before != header_.values.begin() &&
                 (uses[folded_[k]] > 1 ||
                  (header_.interval > 0 && qualities.size() > 2 && columns_[k - 1].role == value))) {
        std::prev(before)->qualities.push_back(k);
      } else {
        header_.qualities.push_back(k);
      }
    }
  }

  /// One meter's file may name it in the layout, in the file's name, or above the header.
  void find_meter_of_file() {
    header_.meter = header_.layout->meter;
    std::set<std::string> named;
    for (const std::string& title : context_.titles) {
      if (context_.is_meter(title)) named.insert(title);
      if (const std::string stem = title.substr(0, title.rfind('.')); context_.is_meter(stem))
        named.insert(stem);
    }
    for (const std::string& title : named.empty() ? context_.titles : std::span<const std::string>()) {
      for (std::size_t at = 0, stop = 0; at < title.size(); at = stop + 1) {
        stop = std::min(title.find_first_of(" _.:-", at), title.size());
        // A day or a month in a title is no meter's number.
        if (const std::string word = title.substr(at, stop - at); word.size() > 2 && context_.is_meter(word))
          named.insert(word);
      }
    }
    if (header_.meter.empty() && named.size() == 1) header_.meter = *named.begin();
  }

  void check_foreign_columns() {
    const auto is_date = [](const std::string& cell) {
      return !starts_with_clock(cell) && cell.find_first_of("-/:") != std::string::npos &&
             (parse_stamp(cell, DateOrder::day_first) || parse_stamp(cell, DateOrder::month_first));
    };
    if (std::ranges::any_of(header_.headings, is_date)) {
      header_.fault = "this row has a date, so it is no header, and none above it is understood";
      return;
    }
    const bool has_time = header_.has(time) || header_.has(date) || header_.has(start) || header_.has(end) ||
                          header_.has(start_date) || header_.has(end_date);
    bool has_meter = by_meter_ || header_.has(element) || count(meter) > 0;
    header_.likeness = static_cast<int>(has_time) + static_cast<int>(has_meter) +
                       static_cast<int>(!header_.values.empty()) + static_cast<int>(count(channel) > 0);
    if (header_.values.empty()) {
      return fail(header_.has(element) && count(channel) > 0
                      ? "the header has no column 'value'"
                      : "no column is understood to hold values; if the headings are meters or tags, "
                        "--meters must list them");
    }
    if (!has_meter && has_time) {
      find_meter_of_file();
      // A column under any heading may turn out to hold meters.
      has_meter =
          !header_.meter.empty() ||
          std::ranges::any_of(header_.all_of({unknown}), [&](std::size_t k) { return !folded_[k].empty(); });
    }
    if (!has_meter) fail("no column names the meter or the element, nor does the file's name");
    for (const std::string& title : context_.titles.subspan(context_.own_titles)) {
      const ColumnRole role =
          understand_heading(std::string_view(title).substr(0, title.find_first_of(":="))).role;
      if (!header_.layout->name.empty() || (role != multiplier && role != direction && role != zone))
        continue;
      fail(
          fmt::format("{} above the header may change what the values mean; give it in --meters, in an "
                      "option or in a layout, and pass any layout to go on",
                      quote(title)));
    }
  }

  const HeaderContext& context_;
  Header header_;
  std::vector<ColumnMeaning>& columns_;
  std::vector<std::string> folded_;
  bool by_meter_ = false;  ///< The headings are meters.
};

}  // namespace

std::vector<std::size_t> Header::all_of(std::initializer_list<ColumnRole> roles) const {
  std::vector<std::size_t> found;
  for (std::size_t k = 0; k < columns.size(); ++k) {
    if (std::ranges::count(roles, columns[k].role) > 0) found.push_back(k);
  }
  return found;
}

Header understand_header(std::vector<std::string> headings, const HeaderContext& context) {
  Header header = HeaderReader(std::move(headings), context).read();
  if (header.is_own) header.likeness = 4;
  return header;
}

std::vector<std::string> cells_of(const RowSource& row) {
  std::vector<std::string> cells;
  for (std::size_t k = 0; k < row.width(); ++k) cells.emplace_back(row.text(k));
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

}  // namespace mase::inline readings
