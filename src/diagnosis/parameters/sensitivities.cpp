#include "diagnosis/parameters/sensitivities.hpp"

#include <algorithm>

#include "estimation/residuals.hpp"
#include "support/random.hpp"

namespace mase::inline parameters {

Sensitivities::Sensitivities(const CorrectedModel& model)
    : model_(&model), estimator_(&model.estimator()), areas_(estimator_->areas().size()) {}

void Sensitivities::linearize(std::span<const std::vector<PossibleCause>> causes,
                              const Corrections& corrections, int snapshot) {
  for (int place = 0; place < std::ssize(areas_); ++place) {
    const AreaState& solver = estimator_->areas()[place];
    Area& area = areas_[place];
    if (area.build != solver.builds()) {
      area.build = solver.builds();
      area.circuit.emplace(solver, estimator_->boundaries());
      area.rows.emplace(solver.model(), solver.estimate().solution);
      area.x.resize(area.circuit->size());
    }
    area.rows->linearize(solver);
    area.signatures.compute(*model_, place, *area.rows, causes[place], corrections, snapshot);
    const auto jacobian = solver.jacobian(estimator_->workspace());
    area.jacobian.assign(jacobian.begin(), jacobian.end());
    area.weights.clear();
    for (const Observations::Row& row : solver.observations().rows())
      area.weights.push_back(squared(row.weight));
    area.y.resize(area.weights.size());
    area.absorbed.resize(area.weights.size());
  }
}

void Sensitivities::take_residuals() {
  for (int place = 0; place < std::ssize(areas_); ++place) {
    const AreaState& solver = estimator_->areas()[place];
    Area& area = areas_[place];
    for (int row = 0; row < std::ssize(area.y); ++row)
      area.y[row] = area.weights[row] > 0 ? area.weights[row] * misfit(solver, row) : 0;
  }
}

void Sensitivities::take_noise(std::uint64_t key) {
  for (int place = 0; place < std::ssize(areas_); ++place) {
    Area& area = areas_[place];
    Random random = Random(key).fork((estimator_->first_area() + place).value());
    for (std::size_t row = 0; row < area.y.size(); ++row)
      area.y[row] = ((random.bits() & 1U) != 0 ? 1 : -1) * std::sqrt(area.weights[row]);
  }
  project();
}

void Sensitivities::take_signature(int place, int unknown, bool is_in_network, std::span<double> sizes) {
  for (Area& area : areas_) std::ranges::fill(area.y, 0);
  if (is_in_network) {
    for (Area& area : areas_) std::ranges::fill(area.x, 0);
    if (place >= 0) {
      for (const auto& push : signatures(place).pushes(unknown)) areas_[place].x[push.place] += push.value;
    }
    solve_network(false);
    for (Area& area : areas_) area.rows->apply(area.x, area.y);
  }
  if (place >= 0) {
    for (const auto& shift : signatures(place).shifts(unknown)) areas_[place].y[shift.row] += shift.value;
  }
  for (std::size_t a = 0; a < areas_.size(); ++a) {
    Area& area = areas_[a];
    for (std::size_t row = 0; row < area.y.size(); ++row) {
      sizes[a] += area.weights[row] * squared(area.y[row]);
      area.y[row] *= area.weights[row];
    }
  }
  project();
}

/// From W e to W (I - K) e.
void Sensitivities::project() {
  Workspace& workspace = estimator_->workspace();
  estimator_->sweep_up([&](int place, Relay relay) {
    estimator_->areas()[place].covary_up(areas_[place].jacobian, areas_[place].y, relay, workspace);
  });
  estimator_->sweep_down([&](int place, Relay relay) {
    Area& area = areas_[place];
    estimator_->areas()[place].covary_down(area.jacobian, area.absorbed, relay, workspace);
    for (std::size_t row = 0; row < area.y.size(); ++row)
      area.y[row] -= area.weights[row] * area.absorbed[row];
  });
}

void Sensitivities::solve_network(bool adjoint) {
  estimator_->sweep_up(
      [&](int place, Relay relay) { areas_[place].circuit->up(areas_[place].x, relay, adjoint); });
  estimator_->sweep_down(
      [&](int place, Relay relay) { areas_[place].circuit->down(areas_[place].x, relay, adjoint); });
}

void Sensitivities::solve_adjoint() {
  for (Area& area : areas_) {
    std::ranges::fill(area.x, 0);
    area.rows->apply_transpose(area.y, area.x);
  }
  solve_network(true);
}

void Sensitivities::add_correlations(int place, std::span<double> sums) const {
  const Area& area = areas_[place];
  for (int unknown = 0; unknown < area.signatures.count(); ++unknown) {
    double sum = 0;
    for (const auto& push : area.signatures.pushes(unknown))
      sum += times(std::conj(area.x[push.place]), push.value).real();
    for (const auto& shift : area.signatures.shifts(unknown)) sum += area.y[shift.row] * shift.value;
    sums[unknown] += sum;
  }
}

}  // namespace mase::inline parameters
