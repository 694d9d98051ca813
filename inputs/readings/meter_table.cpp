#include "readings/meter_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "readings/dialect.hpp"
#include "readings/layout/header.hpp"
#include "readings/words.hpp"
#include "support/csv_text.hpp"

namespace mase::inline readings {
namespace {

enum class MeterColumn : std::uint8_t {
  meter,
  element,
  terminal,
  phase,
  v1,
  v2,
  v3,
  kind,
  unit,
  direction,
  meter_class,
  multiplier,
  voltage_multiplier,
  accuracy,
  voltage_accuracy,
  step,
  neutral,
  other,
};

MeterColumn meter_column(std::string_view heading) {
  using enum MeterColumn;
  constexpr std::array<Word<MeterColumn>, 12> kHeadings{{{"v1", v1},
                                                         {"v2", v2},
                                                         {"v3", v3},
                                                         {"load", element},
                                                         {"loads", element},
                                                         {"elements", element},
                                                         {"carga", element},
                                                         {"v_multiplier", voltage_multiplier},
                                                         {"v_accuracy", voltage_accuracy},
                                                         {"step", step},
                                                         {"neutral", neutral},
                                                         {"meter", meter}}};
  if (const auto column = look_up(kHeadings, heading)) return *column;
  constexpr std::array<std::pair<ColumnRole, MeterColumn>, 11> kRoles{{{ColumnRole::id, meter},
                                                                       {ColumnRole::meter, meter},
                                                                       {ColumnRole::element, element},
                                                                       {ColumnRole::terminal, terminal},
                                                                       {ColumnRole::phase, phase},
                                                                       {ColumnRole::channel, kind},
                                                                       {ColumnRole::unit, unit},
                                                                       {ColumnRole::direction, direction},
                                                                       {ColumnRole::meter_class, meter_class},
                                                                       {ColumnRole::multiplier, multiplier},
                                                                       {ColumnRole::accuracy, accuracy}}};
  const auto* role =
      std::ranges::find(kRoles, understand_heading(heading).role, [](auto each) { return each.first; });
  return role != kRoles.end() ? role->second : other;
}

bool are_same(double a, double b) {
  return a == b || (std::isnan(a) && std::isnan(b));
}

std::string_view without_leading_zeros(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of('0'), text.size()));
}

}  // namespace

/// Reads one table into the entries.
class MeterTable::Parser {
 public:
  Parser(MeterTable& table, TargetFinder& targets, const SourceTable& source, const ReadingsOptions& options,
         Notes& notes)
      : table_(table),
        targets_(targets),
        source_(source),
        options_(options),
        notes_(notes),
        rows_(source.open(notes)) {}

  /// False if the table has no header of meters.
  bool parse() {
    try {
      if (!find_header()) return false;
      Dialect dialect(rows_->delimiter(), options_, [this](const auto& settles) { look_ahead(settles); }, {});
      while (rows_->next()) {
        const std::vector<std::string> cells = cells_of(*rows_);
        if (cells.size() > headings_.size())
          throw RowError(
              "the row has more cells than the header; put quotes round any that holds the delimiter");
        if (!cells.empty() && cells != headings_) add_row(dialect);
      }
    } catch (const RowError& error) {
      throw InputError(source_.name, rows_->line(), error.what());
    }
    rows_->add_notes(notes_);
    return true;
  }

 private:
  using enum MeterColumn;

  bool find_header() {
    constexpr int kMostTitles = 100;
    for (int count = 0; count < kMostTitles && rows_->next(); ++count) {
      do {
        headings_ = cells_of(*rows_);
        std::vector<MeterColumn> columns;
        for (const std::string& heading : headings_) columns.push_back(meter_column(heading));
        if (std::ranges::count(columns, meter) == 0 || std::ranges::count(columns, element) == 0) continue;
        rows_->settle();
        take_header(columns);
        return true;
      } while (rows_->cut_again());
    }
    return false;
  }

  void take_header(const std::vector<MeterColumn>& columns) {
    positions_.fill(SIZE_MAX);
    std::string unused;
    for (std::size_t k = 0; k < columns.size(); ++k) {
      std::size_t& position = positions_[static_cast<std::size_t>(columns[k])];
      if (columns[k] == other && Wording(headings_[k]).has(Term::unclear, Term::multiplier, Term::sigma)) {
        throw RowError(
            fmt::format("the column {} may change what values mean, and is not understood; head it "
                        "multiplier, v_multiplier or accuracy, or remove it",
                        quote(headings_[k])));
      }
      // Of a meter's number, its customer and its serial number, the one headed "meter" or "tag" counts.
      const bool is_key =
          columns[k] == meter && (same_word(headings_[k], "meter") || same_word(headings_[k], "tag"));
      std::size_t passed = k;
      if (columns[k] != other && (position == SIZE_MAX || is_key)) {
        passed = std::exchange(position, k);
      } else if (columns[k] != other && columns[k] != meter) {
        throw RowError(fmt::format("the columns {} and {} mean the same; rename or remove one",
                                   quote(headings_[position]), quote(headings_[k])));
      }
      if (passed != SIZE_MAX && !headings_[passed].empty())
        unused += (unused.empty() ? "" : ", ") + quote(headings_[passed]);
    }
    if (!unused.empty())
      notes_.push_back(
          fmt::format("{}:{}: unknown columns passed over: {}", source_.name, rows_->line(), unused));
  }

  void look_ahead(const std::function<bool(std::string_view)>& settles) {
    if (!source_.can_reopen) return;
    Notes repeated;
    Parser again(table_, targets_, source_, options_, repeated);
    again.find_header();
    while (again.rows_->next()) {
      for (const MeterColumn column : {multiplier, voltage_multiplier, accuracy, voltage_accuracy, step}) {
        if (settles(again.cell(column))) return;
      }
    }
  }

  [[nodiscard]] std::string_view cell(MeterColumn column) const {
    const std::string_view text = rows_->text(positions_[static_cast<std::size_t>(column)]);
    return is_absent(text) ? std::string_view() : text;
  }

  std::string_view kept(std::string_view text) {
    const auto found = table_.texts_.find(text);
    return found != table_.texts_.end() ? *found : *table_.texts_.emplace(text).first;
  }

  double number(Dialect& dialect, MeterColumn column) const {
    const std::size_t position = positions_[static_cast<std::size_t>(column)];
    std::string_view text = cell(column);
    if (text.empty()) return kNaN;
    if (text.ends_with('%') && (column == accuracy || column == voltage_accuracy))
      text = trim(text.substr(0, text.size() - 1));
    const double value = std::isnan(rows_->number(position)) ? dialect.number(text, headings_[position])
                                                             : rows_->number(position);
    // A negative multiplier turns a meter that was wired or signed backwards.
    const double size = column == multiplier || column == step ? std::abs(value) : value;
    if (column == neutral || (size >= 1e-12 && size <= 1e12)) return value;
    throw RowError(fmt::format("the {} {} is out of range; correct it, or leave it blank",
                               headings_[position], quote(text)));
  }

  MeterEntry entry_of_row(Dialect& dialect) {
    MeterEntry entry{.file = kept(source_.name),
                     .line = rows_->line(),
                     .terminal = kept(cell(terminal)),
                     .phase = kept(cell(phase)),
                     .slots = {kept(cell(v1)), kept(cell(v2)), kept(cell(v3))},
                     .multiplier = number(dialect, multiplier),
                     .voltage_multiplier = number(dialect, voltage_multiplier),
                     .accuracy = number(dialect, accuracy),
                     .voltage_accuracy = number(dialect, voltage_accuracy),
                     .step = number(dialect, step),
                     .neutral = number(dialect, neutral)};
    if (!cell(meter_class).empty()) entry.meter_class = parse_class(cell(meter_class));
    for (const auto& [column, role] :
         {std::pair(kind, ColumnRole::channel), {unit, ColumnRole::unit}, {direction, ColumnRole::direction}})
      add_cell(entry.measurand, understand_cell(role, cell(column), entry.measurand.measure), cell(column));
    return entry;
  }

  /// The cell may list several elements.
  void add_targets(MeterEntry& entry) {
    const auto find = [&](std::string_view name) {
      const std::optional<Target> target = targets_.find(name);
      return target ? target : targets_.find("load." + std::string(name));
    };
    const std::string_view names = cell(element);
    const std::string_view separators = find(names) ? "" : " +;|,";
    for (std::size_t at = 0, end = 0; at < names.size(); at = end + 1) {
      end = std::min(names.find_first_of(separators, at), names.size());
      if (end == at) continue;
      const std::string_view name = names.substr(at, end - at);
      const std::optional<Target> target = find(name);
      if (!target) entry.unknown = kept(excerpt(name));
      if (target && std::ranges::count(entry.targets, *target) == 0) entry.targets.push_back(*target);
    }
    if (entry.targets.size() > 1 &&
        std::ranges::count(entry.targets, Site::device, &Target::site) < std::ssize(entry.targets))
      throw RowError("a meter may cover several loads or generators, but only one bus or branch");
  }

  void add_row(Dialect& dialect) {
    const std::string name = lower_case(unguarded(cell(meter)));
    if (name.empty() || cell(element).empty())
      throw RowError("each row needs a meter and the element that it reads");
    if (name.size() > kMaxNameBytes) throw RowError(name_is_too_long(name));
    MeterEntry entry = entry_of_row(dialect);
    EntryIndex index = table_.finder_.find(name);
    if (!index.valid()) {
      table_.names_.add(name);
      return add_targets(table_.entries_[table_.entries_.add(std::move(entry))]);
    }
    MeterEntry& first = table_.entries_[index];
    bool agree = first.terminal == entry.terminal && first.meter_class == entry.meter_class &&
                 first.measurand.text() == entry.measurand.text();
    for (const auto figure : {&MeterEntry::multiplier, &MeterEntry::voltage_multiplier, &MeterEntry::accuracy,
                              &MeterEntry::voltage_accuracy, &MeterEntry::step})
      agree = agree && (are_same(first.*figure, entry.*figure) || std::isnan(entry.*figure));
    if (!agree) {
      throw RowError(fmt::format("{} is also at {}:{}; its rows may differ only in their elements and phases",
                                 quote(cell(meter)), first.file, first.line));
    }
    // Loads on different phases: the meter reads their total, and has a voltage of each.
    if (first.phase != entry.phase) first.phase = "total";
    for (const std::string_view slot : entry.slots) {
      const auto free =
          std::ranges::find_if(first.slots, [&](std::string_view s) { return s.empty() || s == slot; });
      if (!slot.empty() && free != first.slots.end()) *free = slot;
    }
    add_targets(first);
  }

  MeterTable& table_;
  TargetFinder& targets_;
  const SourceTable& source_;
  const ReadingsOptions& options_;
  Notes& notes_;
  std::unique_ptr<RowSource> rows_;
  std::vector<std::string> headings_;
  std::array<std::size_t, static_cast<std::size_t>(other) + 1> positions_{};
};

double MeterEntry::multiplier_of(Measure measure) const {
  const double whole = std::isnan(multiplier) ? 1 : multiplier;
  const double of_voltage = std::isnan(voltage_multiplier) ? 1 : voltage_multiplier;
  if (is_power(measure)) return measure == Measure::apparent ? std::abs(whole) : whole;
  if (measurand.measure != Measure::unstated) return measure == Measure::voltage ? whole * of_voltage : whole;
  // A meter's multiplier is the product of its current and voltage transformers' ratios.
  if (measure == Measure::current) return std::isnan(multiplier) ? 1 : std::abs(whole) / of_voltage;
  return measure == Measure::voltage ? of_voltage : 1;
}

MeterTable::MeterTable(const ReadingsOptions& options, TargetFinder& targets, Notes& notes) {
  // The table is the user's own, and need not be written as the exports are.
  ReadingsOptions own = options;
  own.delimiter = 0;
  for (const std::filesystem::path& path : options.meters) {
    bool found = false;
    unpack(path, notes, [&](const SourceFile& file) {
      for_each_table(file, own, notes, [&](const SourceTable& source) {
        const bool parsed = Parser(*this, targets, source, own, notes).parse();
        if (!parsed)
          notes.push_back(source.name + ": passed over, since it has no columns meter and element");
        found = found || parsed;
      });
    });
    if (!found)
      throw InputError(path.string(), 0,
                       "a table of meters needs a header with the columns meter (or tag) and element");
  }
}

const MeterEntry* MeterTable::find(std::string_view meter) {
  if (entries_.empty()) return nullptr;
  EntryIndex index = finder_.find(meter);
  if (!index.valid()) index = finder_.find(lower_case(meter));
  return index.valid() ? &entries_[index] : nullptr;
}

std::string_view MeterTable::same_but_for_zeros(std::string_view meter) const {
  if (meter.ends_with(".0")) meter.remove_suffix(2);
  for (const EntryIndex index : entries_.indices()) {
    if (without_leading_zeros(names_[index]) == without_leading_zeros(meter)) return names_[index];
  }
  return {};
}

}  // namespace mase::inline readings
