#pragma once

#include <memory>
#include <vector>

#include "network/load_shape.hpp"
#include "network/polyline.hpp"
#include "opendss/part.hpp"

namespace mase::opendss {

/// A LoadShape.
class Shape {
 public:
  static constexpr std::string_view kProperties =
      "npts interval mult hour mean stddev csvfile sngfile dblfile action qmult useactual pmax qmax "
      "sinterval minterval pbase qbase pmult pqcsvfile memorymapping interpolation like";

  void set(Key property, const Value& value, Circuit& circuit);
  void finish(Circuit& circuit);

  /// The points; a Mistake if they are incomplete.
  [[nodiscard]] const LoadShape& points() const;
  [[nodiscard]] bool empty() const { return points_->active.empty(); }

  /// The same for the copies that like= has made of a shape, until their points are changed.
  [[nodiscard]] const void* identity() const { return points_.get(); }

  bool actual = false;  ///< The points are kW and kvar, not multipliers.
  Complex peak{1, 0};   ///< The point of largest active power.

 private:
  /// The points, for a change: a shape that shares them gets its own first.
  LoadShape& edited();
  void set_interval(double hours);
  void take(std::vector<double>& field, std::vector<double> given);
  void take_array(std::vector<double>& field, const Value& value);
  void take_rows(const std::vector<double>& rows, bool with_reactive);
  void normalise();

  std::shared_ptr<LoadShape> points_ = std::make_shared<LoadShape>();
  int count_ = 0;
  Complex base_;
  bool peak_reactive_given_ = false;
};

/// A TShape.
struct TemperatureShape : Shape {
  static constexpr std::string_view kProperties =
      "npts interval temp hour mean stddev csvfile sngfile dblfile sinterval minterval action like";
};

/// An XYCurve, or a GrowthShape: years and the growth in each year from then on.
struct Curve {
  static constexpr std::string_view kProperties =
      "npts points yarray xarray csvfile sngfile dblfile x y xshift yshift xscale yscale like";

  std::vector<double> x;
  std::vector<double> y;
  int count = 0;

  void set(Key property, const Value& value, Circuit& circuit);

  /// The number of complete points.
  [[nodiscard]] std::size_t size() const;

 private:
  void take_pairs(const std::vector<double>& pairs);
};

struct GrowthShape : Curve {
  static constexpr std::string_view kProperties = "npts year mult csvfile sngfile dblfile like";

  [[nodiscard]] double factor_in(int year) const;
};

/// A Mistake if a multiplier is absurdly large.
void check_multipliers(const LoadShape& shape);

/// Linear between the points and beyond them; 1 if there is no curve.
double factor_at(const Curve* curve, double x);

/// Empty if there is no curve.
Polyline polyline_of(const Curve* curve);

}  // namespace mase::opendss
