#include "opendss/curves.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "opendss/limits.hpp"
#include "opendss/number_files.hpp"

namespace mase::opendss {
namespace {

std::size_t largest(const std::vector<double>& values) {
  const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
  return std::max_element(values.begin(), values.end(), smaller) - values.begin();
}

void divide(std::vector<double>& values, double base) {
  if (values.empty()) return;
  if (base <= 0) base = std::abs(values[largest(values)]);
  if (base == 0) return;
  for (double& value : values) value /= base;
}

std::vector<double> column(const std::vector<double>& rows, std::size_t which, std::size_t width) {
  std::vector<double> values;
  for (std::size_t row = 0; row + width <= rows.size(); row += width) values.push_back(rows[row + which]);
  return values;
}

}  // namespace

void Shape::set(Key property, const Value& value, Circuit& /*circuit*/) {
  Workspace& workspace = value.workspace();
  const int hour_columns = points_->interval_hours == 0 ? 1 : 0;
  switch (property) {
    case "npts"_key:
      count_ = value.integer(0, kMostPoints);
      if (count_ > 0 && std::cmp_less(count_, std::max({points_->active.size(), points_->reactive.size(),
                                                        points_->hours.size()}))) {
        for (auto* field : {&edited().active, &edited().reactive, &edited().hours}) take(*field, *field);
      }
      break;
    case "interval"_key:
      set_interval(value.number());
      break;
    case "minterval"_key:
      set_interval(value.number() / 60);
      break;
    case "sinterval"_key:
      set_interval(value.number() / 3600);
      break;
    case "mult"_key:
    case "pmult"_key:
    case "temp"_key:
      take_array(edited().active, value);
      break;
    case "qmult"_key:
      take_array(edited().reactive, value);
      break;
    case "hour"_key:
      take(edited().hours, value.numbers(count_));
      set_interval(0);
      break;
    case "csvfile"_key:
      take_rows(read_columns(workspace, value.text(), 0, hour_columns + 1, count_), false);
      break;
    case "pqcsvfile"_key:
      take_rows(read_columns(workspace, value.text(), 0, hour_columns + 2, count_), true);
      break;
    case "sngfile"_key:
      take_rows(read_binary<float>(workspace, value.text()), false);
      break;
    case "dblfile"_key:
      take_rows(read_binary<double>(workspace, value.text()), false);
      break;
    case "useactual"_key:
      actual = value.yes();
      break;
    case "pbase"_key:
      base_.real(value.number());
      break;
    case "qbase"_key:
      base_.imag(value.number());
      break;
    case "qmax"_key:
      peak.imag(value.number());
      peak_reactive_given_ = true;
      break;
    case "action"_key:
      if (value.text().starts_with('n')) normalise();
      break;
    case "interpolation"_key:
      if (value.text().starts_with('e'))
        workspace.note("interpolation=edge was passed over: the nearest point holds");
      break;
    default:
      break;
  }
}

LoadShape& Shape::edited() {
  if (points_.use_count() > 1) points_ = std::make_shared<LoadShape>(*points_);
  return *points_;
}

void Shape::set_interval(double hours) {
  if (hours != points_->interval_hours) edited().interval_hours = hours;
}

void Shape::take(std::vector<double>& field, std::vector<double> given) {
  if (count_ > 0 && std::ssize(given) > count_) given.resize(count_);
  field = std::move(given);
}

/// A short file shortens the shape, while a short list is filled with zeros.
void Shape::take_array(std::vector<double>& field, const Value& value) {
  take(field, value.numbers(count_));
  if (std::ssize(field) >= count_ || value.text().find('=') != std::string_view::npos) return;
  if (count_ - std::ssize(field) > kMostFilledPoints)
    throw Mistake("npts is {}, but it has {} points", count_, field.size());
  value.workspace().note("a shape has fewer points than npts; as in OpenDSS, the rest are 0");
  field.resize(count_);
}

void Shape::take_rows(const std::vector<double>& rows, bool with_reactive) {
  const std::size_t first = points_->interval_hours == 0 ? 1 : 0;
  const std::size_t width = first + (with_reactive ? 2 : 1);
  if (first > 0) take(edited().hours, column(rows, 0, width));
  take(edited().active, column(rows, first, width));
  if (with_reactive) take(edited().reactive, column(rows, first + 1, width));
}

void Shape::normalise() {
  divide(edited().active, base_.real());
  divide(edited().reactive, base_.imag());
  actual = false;
}

void Shape::finish(Circuit& /*circuit*/) {
  if (points_->interval_hours != 0 && !points_->hours.empty()) edited().hours.clear();
  if (empty()) return;
  const std::size_t k = largest(points_->active);
  peak.real(points_->active[k]);
  if (!peak_reactive_given_) peak.imag(k < points_->reactive.size() ? points_->reactive[k] : 0);
}

const LoadShape& Shape::points() const {
  const std::size_t count = points_->active.size();
  if (count == 0) throw Mistake("its shape has no points");
  if (!points_->reactive.empty() && points_->reactive.size() != count) {
    throw Mistake("its shape has {} active and {} reactive points", count, points_->reactive.size());
  }
  if (points_->interval_hours <= 0 &&
      (points_->hours.size() != count || !std::is_sorted(points_->hours.begin(), points_->hours.end()))) {
    throw Mistake("its shape needs an interval above 0, or {} rising hours", count);
  }
  return *points_;
}

void Curve::set(Key property, const Value& value, Circuit& /*circuit*/) {
  switch (property) {
    case "npts"_key:
      count = value.integer(0, kMostPoints);
      break;
    case "xarray"_key:
    case "year"_key:
      x = value.numbers();
      break;
    case "yarray"_key:
    case "mult"_key:
      y = value.numbers();
      break;
    case "points"_key:
      take_pairs(value.numbers());
      count = 0;
      break;
    case "csvfile"_key:
      take_pairs(read_columns(value.workspace(), value.text(), 0, 2, count));
      break;
    case "sngfile"_key:
      take_pairs(read_binary<float>(value.workspace(), value.text()));
      break;
    case "dblfile"_key:
      take_pairs(read_binary<double>(value.workspace(), value.text()));
      break;
    default:
      break;
  }
}

std::size_t Curve::size() const {
  return std::min({x.size(), y.size(), count > 0 ? static_cast<std::size_t>(count) : x.size()});
}

void Curve::take_pairs(const std::vector<double>& pairs) {
  x = column(pairs, 0, 2);
  y = column(pairs, 1, 2);
}

double GrowthShape::factor_in(int year) const {
  double factor = 1;
  for (std::size_t k = 0; k < size() && x[k] < year; ++k) {
    factor *= std::pow(y[k], (k + 1 < size() ? std::min<double>(x[k + 1], year) : year) - x[k]);
  }
  return factor;
}

void check_multipliers(const LoadShape& shape) {
  const auto sane = [](double value) { return std::abs(value) <= kLargestNumber; };
  for (const auto* values : {&shape.active, &shape.reactive}) {
    if (!std::all_of(values->begin(), values->end(), sane))
      throw Mistake("its shape's multipliers exceed {}", kLargestNumber);
  }
}

double factor_at(const Curve* curve, double x) {
  if (curve == nullptr) return 1;
  if (curve->size() == 0) throw Mistake("its curve has no points");
  return interpolate(std::span(curve->x).first(curve->size()), curve->y, x);
}

Polyline polyline_of(const Curve* curve) {
  if (curve == nullptr) return {};
  const auto count = static_cast<std::ptrdiff_t>(curve->size());
  if (count == 0) throw Mistake("its curve has no points");
  return {{curve->x.begin(), curve->x.begin() + count}, {curve->y.begin(), curve->y.begin() + count}};
}

}  // namespace mase::opendss
