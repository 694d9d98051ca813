#include "estimation/area_solver.hpp"

#include <algorithm>
#include <utility>

namespace mase::inline estimation {
namespace {

using Down = Command::Down;
using Up = Command::Up;

/// About the share of its error that a step with an old factor may leave.
constexpr double kMostDrift = 0.1;

template <class T>
std::size_t bytes_of(const std::vector<T>& items) {
  return items.capacity() * sizeof(T);
}

}  // namespace

Network& AreaState::edit_network() {
  needs_setup_ = true;
  return model_.network;
}

void AreaSolver::load(std::span<const Sample> samples, std::span<const Complex> multipliers,
                      PseudoPolicy policy) {
  const std::span<const Channel> channels(model_.channels);
  if (settings_.apply(model_.network, channels.subspan(model_.readings), samples.subspan(model_.readings))) {
    needs_setup_ = true;
  }
  observations_.load(model_, samples, multipliers, policy);
  frees_unbalance_ = false;
  infeed_radians_ = 0;
  std::ranges::replace(estimate_.node_states, NodeState::unobservable, NodeState::estimated);
}

bool AreaState::has_tap_reading(ElementIndex transformer, int terminal) const {
  for (int k = 0; k < std::ssize(settings_.values()); ++k) {
    const Channel& channel = model_.channels[ChannelIndex(model_.readings + k)];
    if (channel.quantity == Quantity::tap && channel.element() == transformer &&
        channel.terminal == terminal && !std::isnan(settings_.values()[k]))
      return true;
  }
  return false;
}

void AreaSolver::set_up(const Boundaries& boundaries, std::span<const SharedBusIndex> kept,
                        std::span<const Equivalent* const> children, Workspace& workspace) {
  has_state_ = false;
  const auto same = [](const Equivalent& known, const Equivalent* given) { return known == *given; };
  if (!needs_setup_ && std::ranges::equal(kept, kept_) && std::ranges::equal(children_, children, same))
    return;
  needs_setup_ = false;
  ++builds_;
  kept_.assign(kept.begin(), kept.end());
  children_.clear();
  for (const Equivalent* child : children) children_.push_back(*child);

  estimate_.solution = Solution(model_.network, with_flows_);
  auto built = workspace.builder.build(model_, boundaries, kept, children, estimate_.solution);
  tree_ = std::move(built.tree);
  equivalent_ = std::move(built.equivalent);
  state_.assign(tree_.slots(), 0);
  changes_.assign(tree_.slots(), 0);
  substitutions_.assign(tree_.substitution_doubles + kSlack, 0);
  reduced_gradients_.assign(tree_.inner_reals, 0);
  estimate_.node_states.assign(model_.own_nodes, NodeState::estimated);
  factor_is_stale_ = true;

  sources_ = {};
  model_emf_.clear();
  for (const SharedNodeIndex node : equivalent_.nodes) model_emf_.push_back(boundaries.nodes[node].emf);
  workspace.scratch.fit(tree_);
  if (workspace.child_triangles.size() < children.size()) workspace.child_triangles.resize(children.size());
}

void AreaSolver::hold_sources(std::span<const Complex> emf, std::span<const char> held) {
  model_emf_.assign(emf.begin(), emf.end());
  sources_held_.assign(held.begin(), held.end());
  sources_.reset(model_emf_, sources_held_, source_places_);
}

void AreaSolver::begin(const SolveOptions& options) {
  if (has_state_ && options.start == SolveOptions::Start::warm) sources_.balance();
  command_ = iteration_.begin(options, has_state_, has_state_ ? sources_.rotation() : 0);
}

void AreaSolver::adopt_solution(std::span<const Complex> emf) {
  adopting_ = true;
  if (!emf.empty()) sources_.adopt(emf);
}

// Writes the boundary slots as a parent would.
void AreaSolver::move_sources() {
  if (command_.down == Down::nominal) {
    sources_.reset(model_emf_, sources_held_, source_places_);
    sources_.advance_infeeds(infeed_radians_);
  }
  if (command_.down == Down::nominal || command_.down == Down::evaluate)
    sources_.turn(std::arg(command_.turn));
  if (command_.down == Down::shrink) sources_.shrink(command_.fraction);
  if (command_.down == Down::step) sources_.step();
  if (command_.down == Down::keep || command_.down == Down::shrink) return;
  const auto given = boundary(changes_);
  const auto present = boundary(state_);
  for (std::size_t k = 0; k < given.size(); ++k) {
    given[k] = sources_.emf(static_cast<int>(k)) - (command_.down == Down::step ? present[k] : 0);
  }
}

// A load flow takes the model's angles as given.
SourceBlock::Freedoms AreaSolver::source_freedoms(const Totals& totals) const {
  const bool probes = command_.weighting == Weighting::probe;
  const bool starts = command_.weighting == Weighting::flat || command_.weighting == Weighting::forming;
  return {.rotation = totals.angles > 0,
          .infeeds = observations_.policy() != PseudoPolicy::load_flow && !starts,
          .unbalance = totals.angles > 0 || frees_unbalance_,
          .probes = probes,
          .lets_go = totals.pins > 0,
          .has_voltmeter = totals.voltmeters > 0};
}

// The new state is evaluated in changes_, where gather_currents() left u, so that the old one shows the move.
void AreaSolver::evaluate(Workspace& workspace) {
  if (command_.down == Down::nominal || command_.turn != Complex(1)) {
    const Complex factor = command_.down == Down::nominal ? 0 : command_.turn;
    for (const Front& f : tree_.fronts) {
      for (int k = f.slot; k < f.slot + f.inner; ++k)
        changes_[k] = command_.down == Down::nominal ? 0 : times(changes_[k], factor);
    }
  }
  kernels().evaluate(tree_, changes_.data(), workspace.scratch);
  state_.swap(changes_);
  if (command_.down == Down::nominal) {
    observations_.classify(model_, tree_, state_);
    return;
  }
  for (int k = 0; k < tree_.slots(); ++k) {
    const double scale = tree_.per_unit[k];
    squared_move_ =
        std::max(squared_move_, squared(state_[k] - times(changes_[k], command_.turn)) * scale * scale);
  }
}

void AreaSolver::apply_changes(double share) {
  double moves[2] = {};
  for (int k = 0; k < tree_.slots(); ++k) {
    const double scale = tree_.per_unit[k];
    state_[k] += share * changes_[k];
    moves[k & 1] = std::max(moves[k & 1], squared(changes_[k]) * scale * scale);
  }
  squared_move_ = std::max(moves[0], moves[1]);
}

void AreaSolver::descend(const Order* from_parent, std::span<Order* const> to_children,
                         Workspace& workspace) {
  if (from_parent == nullptr) {
    move_sources();
  } else {
    command_ = from_parent->command;
    std::ranges::copy(from_parent->boundary, boundary(changes_).begin());
  }
  if (command_.bands == Command::Bands::release) observations_.release_bands();
  if (command_.bands == Command::Bands::hold) {
    for (const LegIndex leg : tree_.legs.indices())
      observations_.hold_band(model_, leg, state_[tree_.legs[leg].voltage]);
  }
  squared_move_ = 0;
  const std::vector<Complex>* sent = nullptr;
  if (command_.down == Down::nominal || command_.down == Down::evaluate) {
    evaluate(workspace);
    observations_.turn(command_.turn);
    factor_is_stale_ = true;
    sent = &state_;
  } else if (command_.down == Down::step) {
    kernels().step(tree_, substitutions_.data(), reduced_gradients_.data(), changes_.data(),
                   workspace.scratch);
    apply_changes(1);
    if (command_.has_formed) observations_.classify(model_, tree_, state_);
    drift_ += std::sqrt(squared_move_);
    if (drift_ * observations_.skew() > kMostDrift) factor_is_stale_ = true;
    sent = &changes_;
  } else if (command_.down == Down::shrink) {
    apply_changes(command_.fraction - 1);
    for (Complex& change : changes_) change *= command_.fraction;
  }
  for (std::size_t k = 0; k < to_children.size(); ++k) {
    const Link link = tree_.child_areas[k];
    to_children[k]->command = command_;
    to_children[k]->boundary.clear();
    if (sent != nullptr)
      to_children[k]->boundary.assign(sent->begin() + link.slot, sent->begin() + link.slot + link.outer);
  }
  if (command_.up == Up::stop) {
    estimate_.outcome = command_.outcome;
    has_state_ = command_.outcome.status != Status::not_converged;
  }
}

void AreaSolver::gather_currents(Totals& totals, Workspace& workspace) {
  // At half voltage and below, a leg draws as an admittance, so that a collapsed start cannot run away.
  constexpr double kLeastSquaredPerUnit = 0.25;
  Complex* adjoint = workspace.scratch.adjoint.data();
  for (const LegIndex leg : tree_.legs.indices()) {
    const LegSlots& slots = tree_.legs[leg];
    if (!observations_.has_supply(leg)) continue;
    const Complex v = state_[slots.voltage];
    const double scale = tree_.per_unit[slots.voltage];
    const double size = squared(v);
    const double floor =
        size * scale * scale < kLeastSquaredPerUnit ? kLeastSquaredPerUnit / (scale * scale) : size;
    Complex excess =
        adopting_ ? estimate_.solution.current(leg) -
                        times(slots.admittance, estimate_.solution.voltage(model_.network.legs[leg]))
                  : times(std::conj(observations_.sweep_power(model_, leg, std::sqrt(size))) * (1 / floor) -
                              slots.admittance,
                          v);
    if (command_.keep_currents && !adopting_) excess = state_[slots.current] - times(slots.admittance, v);

    // The current's probe is the excess plus y V; the second line takes the y V out again.
    adjoint[slots.current] += excess;
    adjoint[slots.voltage] -= times(std::conj(slots.admittance), excess);
  }
  adopting_ = false;
  kernels().gather(tree_, changes_.data(), workspace.scratch);

  if (observations_.counts().angles == 0) return;
  constexpr double kCurrentsSay = 1e-3;  // Their angles are far less certain at the start.
  for (const Term& term : tree_.terms) {
    const auto form = observations_.form(term.reading);
    const bool of_voltage = form == Observations::Form::voltage_angle;
    if (observations_.rows()[term.reading].weight == 0 ||
        (!of_voltage && form != Observations::Form::current_angle))
      continue;
    const double estimate = observations_.linearize(model_, tree_, state_.data(), term).value;
    totals.angle_mismatch +=
        std::polar(of_voltage ? 1 : kCurrentsSay, observations_.residual(term.reading, estimate));
  }
}

int AreaSolver::most_extra_rows() const {
  return observations_.counts().pins + (command_.is_curved ? observations_.counts().ammeters : 0);
}

// A row at right angles to a magnitude's, with no residual. For a pinned voltmeter it holds the angle.
//
// For an ammeter it is the curvature that Gauss-Newton leaves out: across the current, the second derivative
// of
// (|I| - z)^2 is that along it times 1 - z / |I|. Where loads are loosely known nothing else bounds a step in
// that direction. It is left out where it is negative.
bool AreaSolver::extra_row(const Slope& slope, double estimate, Slope& extra) const {
  const int row = slope.term.reading;
  const double value = observations_.rows()[row].value;
  if (observations_.is_pinned(row)) {
    extra = {Complex(0, 1) * slope.by_voltage, 0, slope.term};
    return true;
  }
  if (!command_.is_curved || !observations_.is_ammeter(row) || !(estimate > std::abs(value))) return false;
  extra = {0, Complex(0, std::sqrt(1 - value / estimate)) * slope.by_current, slope.term};
  return true;
}

/// Adds H^T r to the adjoint, lists the whitened rows if asked, and returns J.
double AreaSolver::linearize(bool with_slopes, Scratch& scratch) const {
  const Observations::Row* rows = observations_.rows().data();
  const Complex* state = state_.data();
  Complex* adjoint = scratch.adjoint.data();
  Slope* slope = scratch.slopes.data();
  std::int32_t* slope_end = scratch.slope_ends.data();
  const Term* term = tree_.terms.data();
  const bool has_extras = with_slopes && most_extra_rows() > 0;
  double objective = 0;
  for (const Front& front : tree_.fronts) {
    scratch.lookahead.advance();
    for (const Term* end = tree_.terms.data() + front.term_end; term != end;) {
      const int reading = term->reading;
      const double weight = rows[reading].weight;
      if (weight == 0) {
        ++term;
        continue;
      }
      Slope* first = slope;
      double estimate = 0;
      do {
        const Linearized h = observations_.linearize(model_, tree_, state, *term);
        estimate += h.value;
        *slope++ = {weight * h.by_voltage, weight * h.by_current, *term};
      } while (term++->continued);
      const double whitened = weight * observations_.residual(reading, estimate);
      objective += whitened * whitened;
      for (const Slope* s = first; s != slope; ++s) {
        adjoint[s->term.voltage] += whitened * s->by_voltage;
        adjoint[s->term.current] += whitened * s->by_current;
      }
      if (!with_slopes) slope = first;
      if (has_extras && slope == first + 1 && extra_row(*first, estimate, *slope)) ++slope;
    }
    *slope_end++ = static_cast<std::int32_t>(slope - scratch.slopes.data());
  }
  return objective;
}

Block AreaSolver::factor(std::span<const Report* const> from_children, Workspace& workspace) {
  for (std::size_t k = 0; k < from_children.size(); ++k) {
    const std::vector<double>& triangle = from_children[k]->triangle;
    const int columns = 2 * tree_.child_areas[k].outer;
    workspace.child_triangles[k] = {
        triangle.data(), columns > 0 ? static_cast<int>(triangle.size()) / columns : 0, columns, true};
  }
  singular_ = 0;
  drift_ = 0;
  factor_is_stale_ = false;
  return kernels().factor(tree_, workspace.child_triangles.data(), substitutions_.data(), workspace.scratch,
                          singular_);
}

void AreaSolver::ascend(std::span<const Report* const> from_children, Report* to_parent,
                        Workspace& workspace) {
  if (observations_.weigh(model_, tree_, state_, command_)) factor_is_stale_ = true;
  Totals totals = observations_.counts();
  totals.squared_move = squared_move_;
  std::vector<Complex>& adjoint = workspace.scratch.adjoint;
  std::fill_n(as_reals(adjoint.data()), 2 * tree_.slots(), 0.0);
  bool refactor = command_.up == Up::factor || (factor_is_stale_ && command_.up == Up::gradient);
  for (std::size_t k = 0; k < from_children.size(); ++k) {
    totals.add(from_children[k]->totals);
    refactor = refactor || from_children[k]->refactored;
    std::ranges::copy(from_children[k]->boundary, adjoint.begin() + tree_.child_areas[k].slot);
  }
  constexpr double kMostlyPseudo = 0.2;
  if ((model_.level != Level::secondary || to_parent == nullptr) &&
      totals.pseudo_va > kMostlyPseudo * totals.load_va) {
    ++totals.mostly_pseudo;
  }

  Block triangle;
  if (command_.up == Up::currents) {
    gather_currents(totals, workspace);
  } else {
    if (refactor && most_extra_rows() > 0) workspace.scratch.fit(tree_, most_extra_rows());
    estimate_.objective = linearize(refactor, workspace.scratch);
    totals.objective += estimate_.objective;
    if (refactor) {
      triangle = factor(from_children, workspace);
      if (to_parent == nullptr) sources_.factor(triangle, source_freedoms(totals));
    }
    totals.predicted_reduction +=
        kernels().gradient(tree_, substitutions_.data(), reduced_gradients_.data(), workspace.scratch);
    totals.singular += singular_;
  }

  const auto outer = boundary(adjoint);
  if (to_parent != nullptr) {
    to_parent->totals = totals;
    to_parent->boundary.assign(outer.begin(), outer.end());
    to_parent->refactored = refactor;
    if (refactor)
      to_parent->triangle.assign(
          triangle.data, triangle.data + static_cast<std::ptrdiff_t>(triangle.rows) * triangle.columns);
    return;
  }
  if (command_.up != Up::currents) {
    estimate_.objective += sources_.objective();
    totals.objective += sources_.objective();
    totals.predicted_reduction += sources_.solve(outer);
    totals.unknowns += sources_.excess_unknowns();
  }

  // The flow from one infeed to another has no more of a known direction than unmetered generation has.
  totals.generating += sources_.joined_infeeds();
  command_ = iteration_.next(totals, sources_.next_move());
  if (!model_emf_.empty()) command_.flat_angle = std::arg(model_emf_.front());
}

void AreaSolver::announce(const Command& command, std::size_t fronts_before, Lookahead& lookahead) const {
  lookahead.clear();
  if (command.up == Up::stop) return;
  lookahead.add(tree_.fronts);
  lookahead.add(state_);
  lookahead.add(changes_);
  lookahead.add(tree_.per_unit);
  if (command.up == Up::currents) {
    lookahead.add(tree_.legs);
  } else {
    lookahead.add(tree_.terms);
    lookahead.add(observations_.rows());
    lookahead.add(substitutions_);
  }
  lookahead.add(tree_.maps);
  lookahead.pace((command.up == Up::currents ? 2 : 3) * fronts_before);
}

std::size_t AreaSolver::memory_bytes() const {
  return bytes_of(tree_.fronts) + bytes_of(tree_.links) + bytes_of(tree_.terms) + bytes_of(tree_.outputs) +
         bytes_of(tree_.maps) + bytes_of(tree_.extra_maps) + bytes_of(tree_.per_unit) + bytes_of(tree_.legs) +
         bytes_of(state_) + bytes_of(changes_) + bytes_of(substitutions_) + bytes_of(reduced_gradients_) +
         observations_.rows().size_bytes() + observations_.samples().size_bytes() +
         estimate_.solution.phasors().size_bytes();
}

}  // namespace mase::inline estimation
