#include "readings/cell_meanings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "readings/words.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

/// Whether a cell of a column that is passed over is plainly a direction, a unit or a bad quality.
bool changes_meaning(std::string_view cell) {
  constexpr std::size_t kLongest = 40;
  if (cell.find("stimated") != std::string_view::npos || cell.find("stimad") != std::string_view::npos)
    return true;
  if (cell.size() < 2 || cell.size() > kLongest || (is_digit(cell.front()) && is_digit(cell.back())))
    return false;
  const Wording wording(cell);
  return !wording.has(Term::unknown, Term::number, Term::other) &&
         std::ranges::any_of(wording.words(), [](const TermWord& word) {
           const bool is_plain = word.term == Term::imported || word.term == Term::exported ||
                                 word.term == Term::inductive || word.term == Term::capacitive ||
                                 (word.term == Term::bad && word.text != "manual");
           return (is_plain && word.text.size() > 3) ||
                  (word.term == Term::symbol && word.text.size() > 1 && word.text != "va");
         });
}

}  // namespace

CellMeanings::CellMeanings(const Header& header)
    : header_(header),
      describing_(header.all_of({ColumnRole::channel})),
      watched_(header.all_of({ColumnRole::unknown})),
      last_watched_(watched_.size()) {
  for (const std::size_t k : header.all_of({ColumnRole::unit, ColumnRole::direction, ColumnRole::hint}))
    describing_.push_back(k);
  telling_ = describing_;
  telling_.insert(telling_.end(), header.qualities.begin(), header.qualities.end());
}

CellMeanings::Meaning CellMeanings::understand(const Header& header, std::size_t position,
                                               std::string_view cell, Measure measure) {
  using enum ColumnRole;
  const ColumnRole role = header.columns[position].role;
  const std::string_view text = header.layout->translate(cell);
  if (same_word(text, "ignore")) return {{.is_ignored = true}};
  if (role == channel && header.is_own && text.empty())
    throw RowError("the kind is blank; use v, i, p, q or another, or remove the row");
  // A data frame's NaN is a blank, and so is the dash that stands for no unit.
  if (text.empty() || (is_absent(text) && (text != "-" || role != direction))) return {};
  if (role == channel || role == unit || role == direction) return {understand_cell(role, text, measure)};

  const std::optional<bool> answer =
      role == bad_flag || role == good_flag ? parse_yes_or_no(text) : std::nullopt;
  if (answer) return {.is_good = *answer == (role == good_flag)};
  // Under "Read type", a letter is a quality; under a bare "Type" it may be anything.
  const std::string heading = folded(header.headings[position]);
  const bool tells_method =
      std::ranges::any_of(std::array{"read", "leit", "lect", "met"}, [&](const char* start) {
        return heading.find(start) != std::string::npos && heading.find("meter") == std::string::npos;
      });
  const std::optional<bool> is_good =
      role == hint && text.size() <= 3 && !tells_method ? std::nullopt : is_good_quality(text);
  if (is_good) return {.is_good = *is_good};
  if (role != hint) {
    throw RowError(
        fmt::format("the quality {} is not understood; translate it to \"good\" or \"bad\" under [words] in "
                    "a layout, or have the layout ignore the column",
                    quote(cell)));
  }
  const Wording wording(text);
  const std::optional<Measurand> said = parse_measurand(text);
  if (said && !wording.has_only({Term::number, Term::letter, Term::phase})) return {*said};
  const bool is_suffix =
      text.size() == 2 && (text[0] == 'B' || text[0] == 'K') && is_digit(text[1]);  // Of NEM12's exports.
  if (!is_suffix && !wording.has(Term::doubtful, Term::imported, Term::exported, Term::reactive,
                                 Term::apparent, Term::symbol, Term::voltage, Term::cumulative))
    return {};
  throw RowError(
      fmt::format("{} in the column {} may change what the value means, and is not understood; translate it "
                  "under [words] in a layout, or have the layout ignore the column",
                  quote(cell), quote(header.headings[position])));
}

CellMeanings::Meaning CellMeanings::combine(const RowSource& row) const {
  Meaning whole;
  for (const std::size_t k : describing_) {
    const Meaning part = understand(header_, k, row.text(k), whole.measurand.measure);
    if (part.measurand.is_ignored) return part;
    add_cell(whole.measurand, part.measurand, row.text(k));
    whole.is_good = whole.is_good && part.is_good;
  }
  for (const std::size_t k : header_.qualities)
    whole.is_good = understand(header_, k, row.text(k), {}).is_good && whole.is_good;
  return whole;
}

void CellMeanings::read(const RowSource& row) {
  // Most files repeat a short round of kinds, so the words that followed these last time are tried first.
  const auto is_the_row = [&](const KnownRow& known) {
    for (std::size_t n = 0; n < telling_.size(); ++n) {
      if (row.text(telling_[n]) != known.cells[n]) return false;
    }
    return true;
  };
  if (known_.empty() || !is_the_row(known_[known_[last_].next])) {
    constexpr std::size_t kMostKnownRows = 256;
    auto found = static_cast<std::size_t>(std::ranges::find_if(known_, is_the_row) - known_.begin());
    if (found == known_.size()) {
      KnownRow known{{}, combine(row)};
      for (const std::size_t k : telling_) known.cells.emplace_back(row.text(k));
      found = std::min(found, kMostKnownRows - 1);
      known_.resize(found + 1);
      known_[found] = std::move(known);
    }
    known_[last_].next = found;
  }
  last_ = known_[last_].next;
  if (known_[last_].meaning.measurand.is_ignored) return;
  for (std::size_t n = 0; n < watched_.size(); ++n) {
    if (!std::isnan(row.number(watched_[n]))) continue;
    const std::string_view cell = row.text(watched_[n]);
    if (cell == last_watched_[n]) continue;
    last_watched_[n] = cell;
    if (!changes_meaning(cell)) continue;
    throw RowError(
        fmt::format("the column {} is not understood, and its {} may change what the value means; head it "
                    "direction, quality or unit, or have a layout say so or ignore it",
                    quote(header_.headings[watched_[n]]), quote(cell)));
  }
}

void CellMeanings::describe(Measurand& measurand) const {
  const Measurand& said = known_[last_].meaning.measurand;
  if (measurand.says_nothing()) {
    measurand = said;
    return;
  }
  if (measurand.merge(said)) return;
  // Beside other columns of values, the row's unit and direction are not those of a voltage.
  const bool is_about_another = said.measure != measurand.measure && said.measure != Measure::unstated &&
                                measurand.measure != Measure::unstated;
  if (!is_about_another || header_.values.size() == 1) add_cell(measurand, said, said.text());
  measurand.merge({.direction = said.direction});
}

bool CellMeanings::is_good(const RowSource& row, const Header::Values& values) {
  bool all_good = known_[last_].meaning.is_good;
  for (const std::size_t k : values.qualities) {
    // Such columns mostly repeat one word.
    if (row.text(k) != own_quality_ || header_.columns[k].role != own_role_) {
      own_is_good_ = understand(header_, k, row.text(k), {}).is_good;
      own_quality_ = row.text(k);
      own_role_ = header_.columns[k].role;
    }
    all_good = all_good && own_is_good_;
  }
  return all_good;
}

}  // namespace mase::inline readings
