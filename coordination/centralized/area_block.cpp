#include "centralized/area_block.hpp"

#include <algorithm>
#include <cmath>

#include "measurement/sites.hpp"

namespace mase::inline centralized {
namespace {

using Kind = Circuit::Kind;

constexpr int kNoSlot = -1;
constexpr double kPriorVariance = SourceBlock::kPriorSigma * SourceBlock::kPriorSigma;

/// The base of the per-unit system in which the matrix is written.
constexpr double kBaseVa = 1e5;

bool reads_angle(Observations::Form form) {
  return form == Observations::Form::voltage_angle || form == Observations::Form::current_angle;
}

bool is_current(Kind kind) {
  return kind == Kind::series_current || kind == Kind::leg_current;
}

/// The rows that a snapshot with every reading present has.
std::vector<char> expected_rows(const AreaModel& model) {
  std::vector<char> rows(model.readings + 2 * model.network.legs.size(), 1);
  for (int c = 0; c < model.readings; ++c) {
    const Channel& channel = model.channels[ChannelIndex(c)];
    const LegIndex leg = leg_of(model.network, channel);
    if (!leg.valid() || !is_power(channel.quantity)) continue;
    rows[Observations::leg_row(model, leg) + (channel.quantity == Quantity::active_power ? 0 : 1)] = 0;
  }
  return rows;
}

}  // namespace

AreaBlock::AreaBlock(AreaSolver& area, const Boundaries& boundaries, bool is_root)
    : area_(&area),
      is_root_(is_root),
      circuit_(describe_circuit(area, boundaries)),
      admitted_(expected_rows(area.model())),
      state_(circuit_.phasors.size()),
      multipliers_(state_.size()),
      next_step_(state_.size()),
      last_step_(state_.size()),
      slopes_(circuit_.parts.size()),
      gradient_(state_.size()),
      mismatch_(state_.size()) {
  number_slots();
  guess_slopes();
}

// The analysis pairs pivots by the size of the entries, before there is a state to linearise at.
void AreaBlock::guess_slopes() {
  constexpr double kTypicalWeightPerUnit = 300;
  const AreaModel& model = area_->model();
  for (const Circuit::Term& term : circuit_.terms) {
    const bool reactive = term.row < model.readings
                              ? model.channels[ChannelIndex(term.row)].quantity == Quantity::reactive_power
                              : (term.row - model.readings) % 2 == 1;
    const bool has_current = term.current.end > term.current.begin;
    const Circuit::Sum sum = has_current ? term.current : term.voltage;
    for (int k = sum.begin; k < sum.end; ++k) {
      const double volts = circuit_.phasors[circuit_.parts[k].phasor].base_volts;
      slopes_[k] = std::conj(circuit_.parts[k].factor) * (reactive ? Complex(0, 1) : 1) *
                   (kTypicalWeightPerUnit * (has_current ? volts / kBaseVa : 1 / volts));
    }
  }
}

void AreaBlock::number_slots() {
  units_.assign(1, 1);
  first_slots_.clear();
  for (const Circuit::Phasor& phasor : circuit_.phasors) {
    first_slots_.push_back(slots());
    const double unit = is_current(phasor.kind) ? kBaseVa / phasor.base_volts : phasor.base_volts;
    units_.insert(units_.end(), 2, unit);
    if (phasor.kind != Kind::leg_current)
      units_.insert(units_.end(), 2,
                    phasor.kind == Kind::emf ? 1 / SourceBlock::kPriorSigma : unit / kBaseVa);
  }
  first_slots_.push_back(slots());
  row_slots_.assign(admitted_.size(), kNoSlot);
  for (std::size_t row = 0; row < admitted_.size(); ++row) {
    if (admitted_[row] == 0) continue;
    row_slots_[row] = slots();
    units_.push_back(1);
  }
}

bool AreaBlock::admit_rows() {
  const auto rows = area_->observations().rows();
  bool changed = false;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    if (rows[row].weight == 0 || admitted_[row] != 0) continue;
    admitted_[row] = 1;
    changed = true;
  }
  if (changed) number_slots();
  return changed;
}

/// Calls `visit(slot, slot, value)`, in SI units, for one of each pair of mirrored entries.
void AreaBlock::for_each_entry(bool rotates, auto&& visit) const {
  if (is_root_) visit(0, 0, rotates ? 0 : 1);
  for (std::size_t k = 0; k < circuit_.phasors.size(); ++k) {
    if (!circuit_.phasors[k].owned) continue;
    const bool has_prior = circuit_.phasors[k].kind == Kind::emf;
    for (int slot = first_slots_[k]; slot < first_slots_[k + 1]; ++slot)
      visit(slot, slot, has_prior && slot == first_slots_[k] + 2 ? kPriorVariance : 0);
  }
  for (int slot = first_slots_.back(); slot < slots(); ++slot) visit(slot, slot, 1);
  for (const MatrixEntry& entry : circuit_.laws) {
    const int law = first_slots_[entry.row] + 2;
    const int unknown = first_slots_[entry.column];
    visit(law, unknown, entry.value.real());
    visit(law, unknown + 1, -entry.value.imag());
    visit(law + 1, unknown, entry.value.imag());
    visit(law + 1, unknown + 1, entry.value.real());
  }
  const AreaModel& model = area_->model();
  const auto rows = area_->observations().rows();
  for (const Circuit::Term& term : circuit_.terms) {
    const int row = row_slots_[term.row];
    if (row == kNoSlot) continue;
    for (const Circuit::Sum sum : {term.voltage, term.current}) {
      for (int k = sum.begin; k < sum.end; ++k) {
        visit(row, first_slots_[circuit_.parts[k].phasor], slopes_[k].real());
        visit(row, first_slots_[circuit_.parts[k].phasor] + 1, slopes_[k].imag());
      }
    }
    if (term.row < model.readings && is_absolute_angle(model.channels[ChannelIndex(term.row)].quantity))
      visit(row, 0, rotates ? rows[term.row].weight : 0);
  }
}

void AreaBlock::list_entries(int offset, SparseSystem::Pattern& pattern) const {
  for_each_entry(false, [&](int row, int column, double /*value*/) {
    pattern.rows.push_back(offset + row);
    pattern.columns.push_back(offset + column);
  });
}

// An island that has run away must not spoil the factor for the others.
void AreaBlock::list_values(bool rotates, std::vector<double>& values) const {
  for_each_entry(rotates, [&](int row, int column, double value) {
    values.push_back(std::isfinite(value) ? value * units_[row] * units_[column] : 1);
  });
}

void AreaBlock::start(double rotation) {
  const auto phasors = area_->estimate().solution.phasors();
  const Complex back = std::polar(1.0, -rotation);
  for (std::size_t k = 0; k < state_.size(); ++k) {
    const int place = circuit_.phasors[k].place;
    state_[k] = place >= 0 ? times(phasors[place], back) : 0;
  }

  // Each EMF keeps the angle that it starts with.
  for (MatrixEntry& law : circuit_.laws) {
    if (circuit_.phasors[law.row].kind == Kind::emf && state_[law.row] != Complex())
      law.value = std::polar(magnitude(law.value), -std::arg(state_[law.row]));
  }
  std::ranges::fill(multipliers_, 0);
  rotation_ = rotation;
  squared_move_ = 0;
}

Linearized AreaBlock::linearize_term(const Circuit::Term& term) const {
  const Observations& observations = area_->observations();
  const Complex at[] = {circuit_.value(term.voltage, state_), circuit_.value(term.current, state_)};
  Linearized h = observations.linearize(area_->model(), area_->tree(), at, {0, 1, term.row});
  if (reads_angle(observations.form(term.row))) h.value += rotation_;
  return h;
}

/// Adds H^T r to the gradient, and returns J.
double AreaBlock::linearize_rows() {
  const Observations& observations = area_->observations();
  double objective = 0;
  for (std::span<const Circuit::Term> rest = circuit_.terms; !rest.empty();) {
    const int row = rest.front().row;
    const auto end = std::ranges::find_if(rest, [&](const Circuit::Term& term) { return term.row != row; });
    const std::span terms(rest.begin(), end);
    rest = {end, rest.end()};
    const double weight = observations.rows()[row].weight;
    double estimate = 0;
    for (const Circuit::Term& term : terms) {
      const Linearized h = weight > 0 ? linearize_term(term) : Linearized();
      estimate += h.value;
      for (const auto& [sum, slope] :
           {std::pair(term.voltage, h.by_voltage), std::pair(term.current, h.by_current)}) {
        for (int k = sum.begin; k < sum.end; ++k)
          slopes_[k] = weight * times(slope, std::conj(circuit_.parts[k].factor));
      }
    }
    if (weight == 0) continue;
    const double whitened = weight * observations.residual(row, estimate);
    objective += whitened * whitened;
    if (reads_angle(observations.form(row))) rotation_gradient_ += weight * whitened;
    for (const Circuit::Term& term : terms) {
      for (const Circuit::Sum sum : {term.voltage, term.current}) {
        for (int k = sum.begin; k < sum.end; ++k)
          gradient_[circuit_.parts[k].phasor] += whitened * slopes_[k];
      }
    }
  }
  return objective;
}

/// Turns the real part of each EMF's mismatch into its prior's residual, and returns their share of J.
double AreaBlock::linearize_priors() {
  double objective = area_->sources().angle_objective();
  for (std::size_t k = 0; k < state_.size(); ++k) {
    if (circuit_.phasors[k].kind != Kind::emf) continue;
    const double residual = 1 - mismatch_[k].real();
    objective += residual * residual / kPriorVariance;
    multipliers_[k].real(residual / kPriorVariance);
    mismatch_[k].real(0);
  }
  return objective;
}

Totals AreaBlock::linearize(std::span<double> right) {
  std::ranges::fill(gradient_, 0);
  std::ranges::fill(mismatch_, 0);
  rotation_gradient_ = 0;
  for (const MatrixEntry& entry : circuit_.laws)
    mismatch_[entry.row] += times(entry.value, state_[entry.column]);
  Totals totals = area_->observations().counts();
  totals.squared_move = squared_move_;
  totals.objective = area_->estimate().objective = linearize_rows() + linearize_priors();
  for (const MatrixEntry& entry : circuit_.laws)
    gradient_[entry.column] += times(std::conj(entry.value), multipliers_[entry.row]);

  std::ranges::fill(right, 0);
  const auto put = [&](int slot, double value) {
    right[slot] = std::isfinite(value) ? -value * units_[slot] : 0;
  };
  put(0, rotation_gradient_);
  for (std::size_t k = 0; k < state_.size(); ++k) {
    const int slot = first_slots_[k];
    put(slot, gradient_[k].real());
    put(slot + 1, gradient_[k].imag());
    if (circuit_.phasors[k].kind == Kind::leg_current) continue;
    put(slot + 2, mismatch_[k].real());
    put(slot + 3, mismatch_[k].imag());
  }
  return totals;
}

void AreaBlock::take_solution(std::span<const double> solution, Totals& totals) {
  const auto phasor = [&](int slot) { return Complex(solution[slot], solution[slot + 1]) * units_[slot]; };
  next_turn_ = solution[0];
  for (std::size_t k = 0; k < state_.size(); ++k) {
    const int slot = first_slots_[k];
    next_step_[k] = phasor(slot);
    if (circuit_.phasors[k].kind != Kind::leg_current) multipliers_[k] += phasor(slot + 2);
    if (circuit_.phasors[k].kind == Kind::emf) totals.predicted_reduction += squared(solution[slot + 2]);
    totals.objective -= 2 * times(std::conj(multipliers_[k]), mismatch_[k]).real();
  }
  for (const double change : solution.subspan(first_slots_.back()))
    totals.predicted_reduction += change * change;
}

void AreaBlock::move(double share) {
  rotation_ += share * last_turn_;
  for (std::size_t k = 0; k < state_.size(); ++k) state_[k] += share * last_step_[k];
}

void AreaBlock::step() {
  last_step_.swap(next_step_);
  last_turn_ = next_turn_;
  move(1);
  squared_move_ = 0;
  for (std::size_t k = 0; k < state_.size(); ++k) {
    if (is_current(circuit_.phasors[k].kind)) continue;
    const Complex change = last_step_[k] + times({0, last_turn_}, state_[k]);
    squared_move_ = std::max(squared_move_, squared(change / circuit_.phasors[k].base_volts));
  }
}

void AreaBlock::shrink(double fraction) {
  move(fraction - 1);
  last_turn_ *= fraction;
  for (Complex& change : last_step_) change *= fraction;
}

void AreaBlock::recover() {
  AreaEstimate& estimate = area_->estimate();
  const std::span<Complex> phasors = estimate.solution.phasors();
  const Complex turn = std::polar(1.0, rotation_);
  for (std::size_t k = 0; k < state_.size(); ++k) {
    if (const int place = circuit_.phasors[k].place; place >= 0) phasors[place] = times(state_[k], turn);
  }
  for (const Circuit::Flow& flow : circuit_.flows)
    phasors[flow.place] = times(circuit_.value(flow.current, state_), turn);

  const int channels = area_->model().readings;
  std::ranges::fill(estimate.readings, kNaN);
  std::fill_n(estimate.readings.begin(), channels, 0.0);
  for (const Circuit::Term& term : circuit_.terms) {
    if (term.row < channels) {
      estimate.readings[term.row] += linearize_term(term).value;
    } else if (!std::isnan(area_->observations().rows()[term.row].value)) {
      estimate.readings[term.row] = linearize_term(term).value;
    }
  }
  area_->complete_estimate();
}

}  // namespace mase::inline centralized
