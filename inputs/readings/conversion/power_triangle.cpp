#include "readings/conversion/power_triangle.hpp"

#include <algorithm>

namespace mase::inline readings {
namespace {

/// The third side, from the hypotenuse and one other. Its slope is infinite where it vanishes, so its sigma
/// is the change over one sigma of the two.
Sample third_side(Sample hypotenuse, Sample side) {
  const auto at = [&](double length) {
    return std::sqrt(std::max(0.0, length * length - side.value * side.value));
  };
  const double length = std::max(std::abs(hypotenuse.value), std::abs(side.value));
  return {at(length), at(length + std::hypot(hypotenuse.sigma, side.sigma)) - at(length)};
}

}  // namespace

MeterIndex PowerTriangles::meter_for(MeterIndex series, Measure measure) {
  Channel channel = rows_.meters.channel(series);
  const std::string id(rows_.meters.id(series));
  const auto of = [&](Quantity quantity) -> const Channel& {
    channel.quantity = quantity;
    return channel;
  };
  // A conversion that no row has, since its factor is 0, keeps these apart from every series.
  const int variant = rows_.variant_of({.factor = 0});
  const std::uint64_t place = rows_.meters.first_place(series);
  const MeterIndex apparent = rows_.meters.find_or_add(of(Quantity::apparent_power), id, variant, place);
  Triangle& triangle = triangles_[apparent.value()];
  triangle.active = rows_.meters.find(of(Quantity::active_power), id);
  triangle.reactive = rows_.meters.find(of(Quantity::reactive_power), id);
  const MeterIndex meter = measure == Measure::apparent ? triangle.apparent = apparent
                                                        : triangle.angle = rows_.meters.find_or_add(
                                                              of(Quantity::power_angle), id, variant, place);
  apparent_of_[meter.value()] = apparent.value();
  return meter;
}

void PowerTriangles::solve(TimeSlice& slice) {
  if (triangles_.empty()) return;
  for (std::size_t k = 0, count = slice.all().size(); k < count; ++k) {
    const MeterIndex meter = slice.all()[k].meter;
    if (rows_.meters.variant(meter) == 0) continue;
    const Triangle& triangle = triangles_[apparent_of_[meter.value()]];
    if (meter == triangle.apparent || slice.find(triangle.apparent) == nullptr) solve_one(triangle, slice);
  }
}

void PowerTriangles::give(Converted from, Quantity quantity, Sample sample, TimeSlice& slice) {
  Channel channel = rows_.meters.channel(from.meter);
  channel.quantity = quantity;
  from.meter = rows_.meters.find_or_add(channel, std::string(rows_.meters.id(from.meter)), 0, from.place);
  from.sample = sample;
  slice.put(from);
}

void PowerTriangles::solve_one(const Triangle& triangle, TimeSlice& slice) {
  const auto copy = [&](MeterIndex meter) {
    const Converted* found = slice.find(meter);
    return found != nullptr ? std::optional(*found) : std::nullopt;
  };
  const auto p = copy(triangle.active);
  const auto q = copy(triangle.reactive);
  // An exported S comes with a minus, which is that of its P.
  auto s = copy(triangle.apparent);
  const bool exports = s && s->sample.value < 0;
  if (exports) s->sample.value = -s->sample.value;
  const auto phi = copy(triangle.angle);
  const Converted& own = s ? *s : *phi;
  const Channel channel = rows_.meters.channel(own.meter);
  const bool generates =
      channel.source_unit > 0 ||
      (channel.site == Site::device && network_.devices[channel.device()].kind != DeviceKind::load);
  const double sign = generates || exports ? -1 : 1;
  const auto tell = [&](std::string_view what) { rows_.count(what, own.place); };

  // At a power factor near zero, P says nothing of Q.
  constexpr double kSteepest = 100;
  const double slope = phi ? std::tan(phi->sample.value) : kNaN;
  if (p && q)
    return tell("apparent powers and power factors left out, since P and Q of their meters say the same");
  if (p && !triangle.reactive.valid() && std::abs(slope) < kSteepest) {
    tell("reactive powers made from a power factor, which is taken as lagging unless it is negative");
    const Sample active = p->sample;
    const double by_angle =
        std::max(std::abs(active.value), active.sigma) * (1 + slope * slope) * phi->sample.sigma;
    return give(*phi, Quantity::reactive_power,
                {active.value * slope, std::hypot(active.sigma * slope, by_angle)}, slice);
  }
  if (s && p && !triangle.reactive.valid()) {
    tell("reactive powers made from P and an apparent power, and taken as lagging");
    const Sample side = third_side(s->sample, p->sample);
    return give(*s, Quantity::reactive_power, {std::copysign(side.value, p->sample.value), side.sigma},
                slice);
  }
  // Only a load or a generator has a known direction.
  const bool may_give_active = s && !triangle.active.valid() && channel.site == Site::device;
  if (may_give_active && q) {
    const Sample side = third_side(s->sample, q->sample);
    return give(*s, Quantity::active_power, {sign * side.value, side.sigma}, slice);
  }
  if (s && phi && !triangle.active.valid() && !triangle.reactive.valid()) {
    tell(
        "powers made from an apparent power and a power factor, which is taken as lagging unless it is "
        "negative");
    const Complex turn = std::polar(sign, phi->sample.value);
    const double across = std::max(s->sample.value, s->sample.sigma) * phi->sample.sigma;
    give(*s, Quantity::active_power,
         {s->sample.value * turn.real(), std::hypot(s->sample.sigma * turn.real(), across * turn.imag())},
         slice);
    return give(
        *s, Quantity::reactive_power,
        {s->sample.value * turn.imag(), std::hypot(s->sample.sigma * turn.imag(), across * turn.real())},
        slice);
  }
  if (s) return give(*s, Quantity::apparent_power, s->sample, slice);
  if (triangle.active.valid() || triangle.apparent.valid() || channel.phase == Channel::kAll)
    return tell("power factors left out, for want of a power to go with them");
  give(*phi, Quantity::power_angle,
       {phi->sample.value + (generates ? std::numbers::pi : 0), phi->sample.sigma}, slice);
}

}  // namespace mase::inline readings
