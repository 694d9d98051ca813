#include "calibration_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_map>
#include <unordered_set>
#include <variant>

#include "diagnosis/naming/reading_key.hpp"
#include "outputs.hpp"
#include "results/labels.hpp"
#include "results/whole_table.hpp"
#include "summary.hpp"
#include "support/csv_text.hpp"
#include "text/csv_cells.hpp"
#include "text/line_reader.hpp"
#include "text/strings.hpp"

namespace mase::api {
namespace {

/// How a member of a Calibration is shown.
enum class Shown : std::uint8_t { plain, hours, gain, percent, reading, minutes };
constexpr std::array kShownUnits{"", "h", "%", "%", kReadingUnits, "min"};

struct CalibrationColumn {
  const char* name;
  std::variant<double Calibration::*, double ChannelFit::*, int ChannelFit::*, double ExportHours::*> member;
  Shown shown = Shown::plain;
  double least = 0;
  double most = 1e12;
};

constexpr CalibrationColumn kCalibrationColumns[] = {
    {"gain", &ChannelFit::factor, Shown::gain, -1e12},
    {"gain_sigma", &ChannelFit::gain_sigma, Shown::percent},
    {"clock", &ChannelFit::shift, Shown::minutes, -1e6, 1e6},
    {"noise_scale", &ChannelFit::sigma_scale, Shown::plain, 1e-12},
    {"added_noise", &ChannelFit::added_sigma, Shown::reading},
    {"export", &Calibration::export_watts, Shown::reading, -1e12},
    {"export_centre", &ExportHours::centre, Shown::hours, 0, 24},
    {"export_width", &ExportHours::width, Shown::hours},
    {"split_scale", &ChannelFit::split_scale, Shown::plain},
    {"reactive_scale", &ChannelFit::reactive_scale, Shown::plain},
};
constexpr std::size_t kCalibrationWidth = std::size(kCalibrationColumns);

template <class Number>
Number& cell_in(Calibration& calibration, Number ChannelFit::*member) {
  return calibration.fit.*member;
}
double& cell_in(Calibration& calibration, double Calibration::*member) {
  return calibration.*member;
}
double& cell_in(Calibration& calibration, double ExportHours::*member) {
  return calibration.export_hours.*member;
}

/// Between the members of a series' calibrations and the file's cells.
class PlainUnits {
 public:
  PlainUnits(std::span<const Timestamp> timestamps, bool balanced) {
    network_.balanced = balanced;
    std::vector<double> steps;
    for (std::size_t t = 1; t < timestamps.size(); ++t) {
      if (const double hours = timestamps[t].hour - timestamps[t - 1].hour; hours > 0) steps.push_back(hours);
    }
    std::ranges::sort(steps);
    if (!steps.empty()) step_minutes_ = 60 * steps[steps.size() / 2];
  }

  [[nodiscard]] double get(Calibration& calibration, const CalibrationColumn& column,
                           Quantity quantity) const {
    const double value =
        std::visit([&](auto member) -> double { return cell_in(calibration, member); }, column.member);
    if (column.shown == Shown::gain) return 100 * (1 / value - 1);
    return value == 0 ? 0 : value * scale(column.shown, quantity);
  }

  void set(Calibration& calibration, const CalibrationColumn& column, Quantity quantity, double cell) const {
    double value = column.shown == Shown::gain ? 1 / (1 + cell / 100) : cell / scale(column.shown, quantity);
    if (column.shown == Shown::minutes) {
      // A series without a step does not hold the value of a meter whose clock is off: any shift leaves it
      // out.
      constexpr double kFarthest = 1e8;
      value = std::isnan(value) ? (cell == 0 ? 0 : kFarthest)
                                : std::clamp(std::round(value), -kFarthest, kFarthest);
    }
    const auto assign = [&]<class Number>(Number& number) { number = static_cast<Number>(value); };
    std::visit([&](auto member) { assign(cell_in(calibration, member)); }, column.member);
  }

 private:
  [[nodiscard]] double scale(Shown shown, Quantity quantity) const {
    if (shown == Shown::reading) return shown_scale(network_, quantity);
    return shown == Shown::percent ? 100 : shown == Shown::minutes ? step_minutes_ : 1;
  }

  Network network_;
  double step_minutes_ = kNaN;
};

std::string key_of_row(const CalibrationFile::Row& row) {
  return reading_key(row.id, row.quantity, row.place);
}

/// The lines of a calibration file. Any columns may follow those that name the reading, in any order.
class CalibrationParser {
 public:
  std::vector<CalibrationFile::Row> rows;

  void add(const std::vector<std::string>& cells, long line) {
    if (cells.empty()) return;
    if (first_ == 0) return take_header(cells);
    if (cells.size() < 2 || cells.size() > first_ + places_.size() || cells[0].empty())
      throw RowError("a row needs an id and a kind, and may have no more cells than the header");
    const auto kind = std::ranges::find(kQuantityNames, lower_case(cells[1])) - kQuantityNames.begin();
    if (kind >= static_cast<int>(Quantity::tap))
      throw RowError(quote(cells[1]) + " is no kind of reading, such as v, i, p or q");
    CalibrationFile::Row row{cells[0], static_cast<Quantity>(kind),
                             std::vector<double>(kCalibrationWidth, kNaN)};
    if (first_ > 2 && cells.size() > 2) row.place = lower_case(cells[2]);
    if (const auto [first, is_new] = lines_.try_emplace(key_of_row(row), line); !is_new)
      throw RowError(fmt::format("{} has a row on line {} already", quote(cells[0]), first->second));
    for (std::size_t k = first_; k < cells.size(); ++k) {
      const std::size_t place = places_[k - first_];
      if (!cells[k].empty()) row.cells[place] = parse(cells[k], kCalibrationColumns[place]);
    }
    rows.push_back(std::move(row));
  }

 private:
  void take_header(const std::vector<std::string>& cells) {
    if (cells.size() < 2 || !same_word(cells[0], "id") || !same_word(cells[1], "kind"))
      throw RowError("the header must start with id,kind, as in the file that mase diagnose writes");
    first_ = cells.size() > 2 && same_word(cells[2], "place") ? 3 : 2;
    for (const std::string& name : std::span(cells).subspan(first_)) {
      const auto* column = std::ranges::find_if(
          kCalibrationColumns, [&](const CalibrationColumn& each) { return same_word(each.name, name); });
      const auto place = static_cast<std::size_t>(column - std::begin(kCalibrationColumns));
      if (place == kCalibrationWidth || std::ranges::count(places_, place) > 0)
        throw RowError(fmt::format("the column {} is unknown, or given twice", quote(name)));
      places_.push_back(place);
    }
  }

  static double parse(const std::string& text, const CalibrationColumn& column) {
    const std::optional<double> value = parse_number(text);
    if (!value || *value < column.least || *value > column.most) {
      throw RowError(fmt::format("the {} {} is not a number from {:g} to {:g}", column.name, quote(text),
                                 column.least, column.most));
    }
    if (column.shown == Shown::gain && *value == -100)
      throw RowError("a gain of -100 % is a meter that reads nothing; leave its readings out instead");
    return *value;
  }

  std::size_t first_ = 0;  ///< The first cell with a number; 0 before the header.
  std::vector<std::size_t> places_;
  std::unordered_map<std::string, long> lines_;
};

std::vector<CalibrationFile::Row> parse_calibrations(const std::filesystem::path& path, Notes& notes) {
  LineReader lines(path, notes);
  CalibrationParser parser;
  try {
    while (const auto line = lines.next()) parser.add(split_cells(*line), lines.line_number());
  } catch (const RowError& error) {
    throw InputError(path.string(), lines.line_number(), error.what());
  }
  if (parser.rows.empty())
    throw InputError(path.string(), 0, "it calibrates no reading; mase diagnose writes one");
  return std::move(parser.rows);
}

}  // namespace

CalibrationFile CalibrationFile::of(std::span<Calibration> calibrations, const Network& network,
                                    const Readings& readings) {
  const PlainUnits units(readings.timestamps, network.balanced);
  std::unordered_map<std::string, int> uses;
  for (const Calibration& calibration : calibrations) ++uses[calibration.id];
  CalibrationFile file;
  for (const ChannelIndex c : readings.channels.indices()) {
    const Channel& channel = readings.channels[c];
    if (is_setting(channel.quantity)) continue;
    Calibration& calibration = calibrations[c.value()];
    Row row{calibration.id,
            channel.quantity,
            {},
            uses[calibration.id] > 1 ? reading_place(network, channel) : ""};
    for (const CalibrationColumn& column : kCalibrationColumns)
      row.cells.push_back(units.get(calibration, column, row.quantity));
    calibration.id = key_of_row(row);
    file.rows.push_back(std::move(row));
  }
  return file;
}

CalibrationFile CalibrationFile::read(Run& run, const std::filesystem::path& path,
                                      const std::filesystem::path& output) {
  CalibrationFile file;
  if (path.empty()) return file;
  run.world.on_first([&] {
    if (!output.empty()) check_output(output, {&path, 1});
    Notes notes;
    file.rows = parse_calibrations(path, notes);
    run.inputs.push_back(hash_file(path));
    run.note(notes);
  });
  run.world.broadcast(file.rows);
  return file;
}

std::vector<Calibration> CalibrationFile::for_series(std::span<const Timestamp> timestamps,
                                                     bool balanced) const {
  const PlainUnits units(timestamps, balanced);
  std::vector<Calibration> calibrations(rows.size());
  for (std::size_t r = 0; r < rows.size(); ++r) {
    calibrations[r].id = key_of_row(rows[r]);
    for (std::size_t k = 0; k < kCalibrationWidth; ++k) {
      const double cell = rows[r].cells[k];
      if (!std::isnan(cell)) units.set(calibrations[r], kCalibrationColumns[k], rows[r].quantity, cell);
    }
  }
  return calibrations;
}

std::string CalibrationFile::csv() const {
  std::string text = "id,kind,place";
  for (const CalibrationColumn& column : kCalibrationColumns) text.append(",").append(column.name);
  for (const Row& row : rows) {
    append_csv_text(text += '\n', row.id);
    text.append(",").append(quantity_name(row.quantity));
    append_csv_text(text += ',', row.place);
    for (const double cell : row.cells) text += std::isfinite(cell) ? fmt::format(",{:.7g}", cell) : ",";
  }
  return text + '\n';
}

std::vector<WholeColumn> CalibrationFile::columns() const {
  std::vector<WholeColumn> all;
  WholeTable<Row> table("calibrations", rows, all);
  table.add("id", &Row::id);
  table.add("kind", [](const Row& row) { return quantity_name(row.quantity); });
  table.add("place", &Row::place);
  for (std::size_t k = 0; k < kCalibrationWidth; ++k) {
    const auto cell = [k](const Row& row) { return row.cells[k]; };
    const CalibrationColumn& column = kCalibrationColumns[k];
    table.add(column.name, cell, kShownUnits[static_cast<std::size_t>(column.shown)]);
  }
  return all;
}

CalibratedReadings::CalibratedReadings(Run& run, const CalibrationFile& file, Scheme& estimator,
                                       SnapshotStream& stream, std::span<const Timestamp> timestamps)
    : stream_(&stream) {
  if (file.rows.empty() || timestamps.empty()) return;
  calibrated_ = std::make_unique<CalibratedSeries>(estimator, stream, timestamps,
                                                   file.for_series(timestamps, estimator.layout().balanced));
  stream_ = calibrated_.get();

  std::unordered_set<std::string> keys;
  for (const CalibrationFile::Row& row : file.rows) keys.insert(key_of_row(row));
  std::vector<std::string> without;
  for (const AreaState& area : estimator.areas()) {
    for (int c = 0; c < area.model().readings; ++c) {
      std::string id(area.model().ids[ChannelIndex(c)]);
      if (!keys.contains(id) && !keys.contains(reading_key(area.model(), ChannelIndex(c))))
        without.push_back(std::move(id));
    }
  }
  without = run.world.gather(without);
  if (without.empty()) return;
  run.note({fmt::format("--calibration has no row for {} of {}, such as {}; those stay as they are read",
                        without.size(), counted(count_readings(estimator.layout()), "reading"),
                        quote(without.front()))});
}

SnapshotRecord CalibratedReadings::completed(SnapshotRecord record) {
  if (!calibrated_) return record;
  calibrated_->add_lasting_variances();
  record.samples = as_read();
  if (!flags_unsound_) return record;
  flags_.assign(record.flags.begin(), record.flags.end());
  for (std::size_t c = 0; c < flags_.size(); ++c) {
    if (calibrated_->is_unsound(c)) flags_[c] = std::isnan(record.samples[c].value) ? 0 : 1;
  }
  record.flags = flags_;
  return record;
}

}  // namespace mase::api
