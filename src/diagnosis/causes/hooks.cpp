#include "diagnosis/causes/hooks.hpp"

#include <algorithm>
#include <cmath>

// With u the estimate of a hook's power in each snapshot, moving it from the direction b to b + d has the
// signature u d. But u was fitted to the same mismatches, so that u d^T W r has the mean v b^T W d even where
// the hook is in its right place, v being the variance of its swings. That bias is taken off the evidence.
// The sum is then the slope of the marginal likelihood.

namespace mase::inline causes {

Pattern hook_pattern(const Network& network, const Cause& hook, Complex power) {
  const NodeIndex node(hook.target);
  const BusIndex bus = network.nodes[node].bus;
  if (hook.choice >= 0) return {{{node, network.find_node(bus, hook.choice)}, power}};
  return {
      {{node, node + 1}, power / 3.0}, {{node + 1, node + 2}, power / 3.0}, {{node + 2, node}, power / 3.0}};
}

PresentHooks::Course PresentHooks::course_of(const Cause& hook, bool is_reactive) const {
  Course course{.power = is_reactive ? Complex(0, 1) : kHookPower,
                .swings = TimeSeries(pass_.snapshots()),
                .bias = std::vector<double>(pass_.rows.size()),
                .mean = pass_.amounts[is_reactive ? of_hook(Fault::hook_vars, hook) : hook]};
  course.direction = flow_.direction_of(hook_pattern(pass_.network(), hook, course.power));
  const Cause noise = of_hook(is_reactive ? Fault::hook_vars_noise : Fault::hook_noise, hook);
  const auto source =
      static_cast<int>(std::ranges::find(sources_, noise, &NoiseSource::cause) - sources_.begin());
  if (source == std::ssize(sources_)) return course;
  course.swings = weights_.estimate(source);
  for (int c = 0; c < std::ssize(weights_.classes()); ++c) {
    const std::vector<int>& snapshots = weights_.classes()[c];
    if (snapshots.empty()) continue;
    add_multiple(course.bias, double(snapshots.size()) * weights_.usual_variance(source, snapshots.front()),
                 combined(weights_.weighed(c), course.direction));
  }
  return course;
}

Direction PresentHooks::change(const Course& course, const Pattern& to) const {
  Direction direction = flow_.known_direction(to);
  for (const auto& [column, factor] : course.direction) direction.push_back({column, -factor});
  return direction;
}

double PresentHooks::bias_along(const Course& course, const Direction& change) const {
  return 2 * dot(course.bias, combined(flow_.directions(), change)) / dispersion_;
}

double PresentHooks::fall_if_spread(const Course& course, const Part& part) const {
  const Direction d = change(course, scaled(part.spread, course.power));
  const std::vector<double> column = combined(flow_.directions(), d);
  const TimeSeries seen = combined(weights_.projections(), d);
  double fall = 0;
  for (int c = 0; c < std::ssize(weights_.classes()); ++c) {
    const double weight = dot(column, combined(weights_.weighed(c), d));
    for (const int t : weights_.classes()[c])
      fall += course.swings[t] * (2 * seen[t] - weight * course.swings[t]);
  }
  return fall / dispersion_ - bias_along(course, d);
}

void PresentHooks::add_moves(std::vector<Unknown>& unknowns) const {
  const Network& network = pass_.network();
  const auto part_of = [&](const Cause& hook) {
    return pass_.tree.part(network.nodes[NodeIndex(hook.target)].bus);
  };
  std::vector<Unknown> moves;
  for (Unknown& hook : unknowns) {
    if (hook.cause.fault != Fault::hook || pass_.amounts[hook.cause] == 0) continue;
    const std::array courses{course_of(hook.cause, false), course_of(hook.cause, true)};
    for (const Unknown& other : unknowns) {
      if (other.cause.fault != Fault::hook || other.cause == hook.cause ||
          part_of(other.cause) != part_of(hook.cause))
        continue;
      Unknown& move = moves.emplace_back(Unknown{.cause = of_hook(Fault::hook_move, hook.cause),
                                                 .form = Unknown::Form::choice,
                                                 .value = 1,
                                                 .place = other.cause});
      for (const Course& course : courses) {
        Term& term = move.terms.emplace_back(
            Term{change(course, hook_pattern(network, other.cause, course.power)), course.swings});
        for (double& watts : term.series) watts += course.mean;
        move.evidence -= bias_along(course, term.direction);
      }
    }
    const Part& part = *std::ranges::find(pass_.parts, part_of(hook.cause), &Part::head);
    hook.evidence = std::max(-fall_if_spread(courses.front(), part), 0.0);
  }
  std::ranges::move(moves, std::back_inserter(unknowns));
}

TimeSeries PresentHooks::watts(const Cause& hook) const {
  Course course = course_of(hook, false);
  for (double& value : course.swings) value += course.mean;
  return std::move(course.swings);
}

void move_hook(const Unknown& move, Explanation& amounts) {
  for (const Fault fault : {Fault::hook, Fault::hook_vars, Fault::hook_noise, Fault::hook_vars_noise}) {
    const Cause from = of_hook(fault, move.cause), to = of_hook(fault, move.place);
    const bool is_power = fault == Fault::hook || fault == Fault::hook_vars;
    amounts.set(to, amounts[from] + (is_power ? amounts[to] : 0));
    amounts.set(from, 0);
  }
}

}  // namespace mase::inline causes
