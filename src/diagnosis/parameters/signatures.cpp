#include "diagnosis/parameters/signatures.hpp"

#include <algorithm>

#include "network/element_equations.hpp"

namespace mase::inline parameters {

/// Differentiates the equations of primitive_model.hpp, with all voltages and series currents held.
class Signatures::Writer {
 public:
  Writer(Signatures& out, const CorrectedModel& model, int place, const AreaRows& rows)
      : out_(out), model_(model), place_(place), rows_(rows) {}

  void write_element(const PossibleCause& cause) {
    const ElementIndex e(cause.target);
    solution_.at_conductors(network_, e, voltages_, currents_);
    for (int unknown = 0; unknown < unknowns_of(cause.kind); ++unknown) {
      std::ranges::fill(currents_, 0);
      if (cause.kind == CauseKind::state) {
        switch_over(e, cause.choice == 1);
      } else if (network_.elements[e].in_service) {
        if (cause.kind == CauseKind::tap) raise_tap(e, cause.choice);
        if (cause.kind == CauseKind::length) scale(e, 1, 1, 1);
        // Only a balanced branch has a charging of its own, apart from its length.
        if (cause.kind == CauseKind::impedance)
          scale(e, unknown == 1 ? 1 : 0, unknown == 0 ? 1 : 0, unknown == 2 && network_.balanced ? 1 : 0);
      }
      draw_currents(e);
      close();
    }
  }

  // Counted from the recorded phase, wherever the leg is now.
  void write_phase(const PossibleCause& cause) {
    const LegIndex leg = network_.devices[DeviceIndex(cause.target)].first_leg;
    const Leg& recorded = model_.recorded(place_, leg);
    const Leg turned = turned_leg(network_, recorded, cause.choice);
    const auto is_live = [&](const Leg& ends) {
      return squared(solution_.voltage(ends)) > 0.25 * squared(solution_.voltage(network_.legs[leg]));
    };
    if (area_.observations().has_supply(leg) && is_live(turned) && is_live(recorded)) {
      const Complex power = metered_power(leg);
      hang(leg, power, turned, 1);
      hang(leg, power, recorded, -1);
    }
    close();
  }

  void write_meter(const PossibleCause& cause, const Corrections& corrections, int snapshot) {
    const bool acts = cause.kind != CauseKind::gross_error || cause.choice == snapshot;
    if (acts && area_.observations().rows()[cause.target].weight > 0) {
      const auto scale = corrections.amounts.find({cause.area, CauseKind::meter_scale, cause.target});
      const double factor = scale == corrections.amounts.end() ? 1 : meter_factor(scale->second[0]);

      // The estimate and not the reading, whose noise is in the residual too.
      const double size =
          cause.kind == CauseKind::meter_scale ? area_.estimate().readings[cause.target] : 1 / factor;
      out_.shifts_.push_back({cause.target, size});
    }
    close();
  }

  void close() { out_.ends_.emplace_back(out_.pushes_.size(), out_.shifts_.size()); }

 private:
  void push(int place, Complex value) {
    if (place >= 0 && value != Complex()) out_.pushes_.push_back({place, value});
  }
  [[nodiscard]] Complex path_current(ElementIndex e, int path) const {
    return solution_.phasors()[solution_.place(e, path)];
  }

  /// Adds these shares of the recorded resistance, reactance and shunt.
  void scale(ElementIndex e, double resistance, double reactance, double shunt) {
    const Element& recorded = model_.recorded(place_, e);
    const PrimitiveModel& primitive = network_.primitives[recorded.primitive];
    for (int p = 0; p < primitive.paths; ++p) {
      Complex drop;
      for (int q = 0; q < primitive.paths; ++q) {
        const Complex z = primitive.impedance[p * primitive.paths + q];
        drop += times({resistance * z.real(), reactance * z.imag()}, path_current(e, q));
      }
      push(solution_.place(e, p), -recorded.length * drop);
    }
    if (shunt == 0) return;
    for (const MatrixEntry& y : primitive.shunt)
      currents_[y.row] += shunt * recorded.length * y.value * voltages_[y.column];
    for (const MatrixEntry& y : primitive.core)
      currents_[y.row] += shunt * tapped(e, y) * voltages_[y.column];
  }

  [[nodiscard]] Complex tapped(ElementIndex e, const MatrixEntry& y) const {
    const auto terminals = network_.terminals_of(e);
    const int each = network_.primitive_of(e).conductors;
    return y.value / (terminals[y.row / each].tap * terminals[y.column / each].tap);
  }

  void raise_tap(ElementIndex e, int terminal) {
    const PrimitiveModel& primitive = network_.primitive_of(e);
    const auto slope = [&](int conductor) {
      return conductor / primitive.conductors == terminal ? -1 / network_.terminals_of(e)[terminal].tap : 0;
    };
    for_each_incidence(network_, e, [&](int c, int path, Complex ratio) {
      currents_[c] += slope(c) * ratio * path_current(e, path);
      push(solution_.place(e, path), slope(c) * std::conj(ratio) * voltages_[c]);
    });
    for (const MatrixEntry& y : primitive.core)
      currents_[y.row] += (slope(y.row) + slope(y.column)) * tapped(e, y) * voltages_[y.column];
  }

  void switch_over(ElementIndex e, bool on) {
    if (model_.recorded(place_, e).in_service == on ||
        std::ranges::any_of(network_.conductors_of(e), &Conductor::open))
      return;
    for_each_shunt(network_, e,
                   [&](int c, int other, Complex y) { currents_[c] += (on ? y : -y) * voltages_[other]; });
  }

  /// The further currents into the conductors are missing from their nodes, and pass the element's meters.
  void draw_currents(ElementIndex e) {
    const auto conductors = network_.conductors_of(e);
    const int each = network_.primitive_of(e).conductors;
    for (int c = 0; c < std::ssize(conductors); ++c) {
      if (currents_[c] == Complex()) continue;
      push(solution_.place_of_conductor(network_, e, c), -currents_[c]);
      for (const int index : rows_.parts_of(e)) {
        const AreaRows::Part& part = rows_.part(index);
        if (part.terminal == c / each && part.from == conductors[c].node && !conductors[c].open)
          out_.shifts_.push_back({part.row, times(std::conj(part.slope.by_current), currents_[c]).real()});
      }
    }
  }

  /// What a single-phase device's own meters read, or else the estimate. On a wrong phase the estimate is
  /// no guide: the flow meters pull it towards zero, and most where the power and so the evidence is largest.
  [[nodiscard]] Complex metered_power(LegIndex leg) const {
    const Complex estimate = solution_.voltage(network_.legs[leg]) * std::conj(solution_.current(leg));
    const auto mean = [&](Observations::Form form, double unread) {
      double sum = 0;
      double weights = 0;
      for (const int index : rows_.parts_of(leg)) {
        const int row = rows_.part(index).row;
        const Observations::Row& read = area_.observations().rows()[row];
        if (row >= area_.model().readings || read.weight == 0 || area_.observations().form(row) != form)
          continue;
        sum += squared(read.weight) * read.value;
        weights += squared(read.weight);
      }
      return weights > 0 ? sum / weights : unread;
    };
    return {mean(Observations::Form::active_power, estimate.real()),
            mean(Observations::Form::reactive_power, estimate.imag())};
  }

  /// Adds `sign` times the leg, with its meters and this power, between other nodes.
  void hang(LegIndex leg, Complex power, const Leg& ends, double sign) {
    const Complex v = solution_.voltage(ends);
    const Complex i = std::conj(power / v);
    push(Solution::place(ends.from), -sign * i);
    push(Solution::place(ends.to), sign * i);
    for (const int index : rows_.parts_of(leg)) {
      const AreaRows::Part& part = rows_.part(index);
      const double change = AreaRows::evaluate(area_, part, v, i).value - part.slope.value;
      const auto form = area_.observations().form(part.row);
      const bool wraps =
          form == Observations::Form::voltage_angle || form == Observations::Form::current_angle;
      out_.shifts_.push_back(
          {part.row, sign * (wraps ? std::remainder(change, 2 * std::numbers::pi) : change)});
    }
  }

  Signatures& out_;
  const CorrectedModel& model_;
  int place_;
  const AreaRows& rows_;
  const AreaState& area_ = model_.estimator().areas()[place_];
  const Network& network_ = area_.model().network;
  const Solution& solution_ = area_.estimate().solution;
  std::vector<Complex> voltages_;
  std::vector<Complex> currents_;
};

void Signatures::compute(const CorrectedModel& model, int place, const AreaRows& rows,
                         std::span<const PossibleCause> causes, const Corrections& corrections,
                         int snapshot) {
  pushes_.clear();
  shifts_.clear();
  ends_.clear();
  Writer writer(*this, model, place, rows);
  writer.close();
  for (const PossibleCause& cause : causes) {
    if (cause.kind == CauseKind::phase) {
      writer.write_phase(cause);
    } else if (is_in_network(cause.kind)) {
      writer.write_element(cause);
    } else {
      writer.write_meter(cause, corrections, snapshot);
    }
  }
}

}  // namespace mase::inline parameters
