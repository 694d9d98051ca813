#include "centralized/centralized_estimator.hpp"

#include <algorithm>
#include <numeric>

#include "support/errors.hpp"
#include "support/stopwatch.hpp"

namespace mase::inline centralized {
namespace {

using Down = Command::Down;
using Up = Command::Up;

/// The first unknown of something that several areas share: a node, or after all nodes an island's rotation.
struct SharedUnknown {
  std::int64_t key = 0;
  std::int64_t unknown = 0;
};

/// Calls `visit(slot, key, offset, owned)` for each of a block's slots; the key is negative unless it is
/// shared.
void for_each_slot(const AreaBlock& block, int rotation_key, bool is_root, auto&& visit) {
  visit(0, rotation_key, 0, is_root);
  const auto& phasors = block.circuit().phasors;
  int slot = 1;
  for (int k = 0; k < static_cast<int>(phasors.size()); ++k) {
    for (; slot < block.first_slot(k + 1); ++slot)
      visit(slot, phasors[k].shared.value(), slot - block.first_slot(k), phasors[k].owned);
  }
  for (; slot < block.slots(); ++slot) visit(slot, -1, 0, true);
}

}  // namespace

CentralizedEstimator::CentralizedEstimator(const Communicator& communicator, Layout layout,
                                           std::vector<AreaModel> areas, bool /*with_flows*/)
    : Scheme(communicator, std::move(layout), std::move(areas), true) {
  if (MASE_PETSC) return;
  communicator.together([] {
    throw InputError(
        "the centralized scheme needs PETSc, and this mase was built without it; "
        "the exact scheme gives the same estimate, or build with -DMASE_PETSC=ON");
  });
}

/// For each of the rank's slots. Unknowns follow the areas, so the matrix is the same at any rank count.
std::vector<std::int64_t> CentralizedEstimator::number_unknowns(std::int64_t& owned) const {
  const int nodes = layout().boundaries.nodes.count();
  const auto for_all_slots = [&](const auto& visit) {
    for (int a = 0; a < area_count(); ++a) {
      const AreaIndex area = first_area() + a;
      for_each_slot(blocks_[a], nodes + islands_.of(area), !hierarchy().areas[area].parent.valid(),
                    [&](int slot, int key, int offset, bool is_owned) {
                      visit(first_slots_[a] + slot, key, offset, is_owned);
                    });
    }
  };
  owned = 0;
  for_all_slots([&](int, int, int, bool is_owned) { owned += is_owned ? 1 : 0; });
  const std::vector<std::int64_t> counts = communicator().gather(std::vector{owned});
  std::int64_t next =
      std::accumulate(counts.begin(), counts.begin() + communicator().rank(), std::int64_t{0});

  std::vector<std::int64_t> unknowns(slots_.size());
  std::vector<SharedUnknown> mine;
  for_all_slots([&](int slot, int key, int offset, bool is_owned) {
    if (!is_owned) return;
    if (key >= 0 && offset == 0) mine.push_back({key, next});
    unknowns[slot] = next++;
  });
  std::vector<std::int64_t> shared(nodes + islands_.count());
  for (const SharedUnknown& entry : communicator().gather(mine)) shared[entry.key] = entry.unknown;
  for_all_slots([&](int slot, int key, int offset, bool is_owned) {
    if (!is_owned) unknowns[slot] = shared[key] + offset;
  });
  return unknowns;
}

void CentralizedEstimator::build_system() {
  SparseSystem::Pattern pattern;
  first_slots_.clear();
  values_.clear();
  int slots = 0;
  for (const AreaBlock& block : blocks_) {
    first_slots_.push_back(slots);
    block.list_entries(slots, pattern);
    block.list_values(false, values_);
    slots += block.slots();
  }
  slots_.resize(slots);
  pattern.unknowns = number_unknowns(pattern.owned);
  system_->analyse(pattern, values_);
}

void CentralizedEstimator::set_up() {
  if (!communicator().any(std::ranges::any_of(areas(), &AreaSolver::needs_setup))) return;
  Scheme::set_up();
  if constexpr (MASE_PETSC) {
    if (!system_) system_ = make_mumps_system(communicator());
  }
  islands_ = Islands(hierarchy());
  blocks_.clear();
  for (int a = 0; a < area_count(); ++a) {
    const Timed timed(cost_of(a).setup_seconds);
    blocks_.emplace_back(areas()[a], layout().boundaries,
                         !hierarchy().areas[first_area() + a].parent.valid());
  }
  totals_.resize(blocks_.size());
  build_system();
}

bool CentralizedEstimator::factor() {
  values_.clear();
  for (int a = 0; a < area_count(); ++a) blocks_[a].list_values(progress_of(a).totals.angles > 0, values_);
  return system_->factor(values_);
}

void CentralizedEstimator::run_round() {
  for (int a = 0; a < area_count(); ++a) {
    const Timed timed(cost_of(a).solve_seconds);
    const Command& command = progress_of(a).command;
    if (command.bands == Command::Bands::release) areas()[a].observations().release_bands();
    if (command.bands == Command::Bands::hold) {
      blocks_[a].recover();
      AreaSolver& area = areas()[a];
      const Table<LegIndex, Leg>& legs = area.model().network.legs;
      for (const LegIndex leg : legs.indices())
        area.observations().hold_band(area.model(), leg, area.estimate().solution.voltage(legs[leg]));
    }
    if (command.down == Down::step) blocks_[a].step();
    if (command.down == Down::shrink) blocks_[a].shrink(command.fraction);
    totals_[a] = blocks_[a].linearize(slots_of(a));
    ++cost_of(a).rounds;
  }
  if (!has_factor_ ||
      std::ranges::any_of(progress_, [](const Progress& p) { return p.command.up == Up::factor; }))
    has_factor_ = factor();
  if (has_factor_) {
    system_->solve(slots_);
    for (int a = 0; a < area_count(); ++a) blocks_[a].take_solution(slots_of(a), totals_[a]);
  } else {
    for (Totals& totals : totals_) totals.predicted_reduction = kNaN;
  }

  const std::vector<Totals> sums = islands_.sum(communicator(), totals_);
  for (int island = 0; island < islands_.count(); ++island) {
    Progress& progress = progress_[island];
    if (progress.command.up == Up::stop) continue;
    progress.totals = sums[island];
    progress.totals.objective = std::max(progress.totals.objective, 0.0);
    progress.totals.unknowns += progress.totals.angles > 0 ? 1 : 0;
    progress.command = progress.iteration.next(progress.totals, /*source_move=*/0);
  }
}

Outcome CentralizedEstimator::solve(const SolveOptions& options) {
  // Its system has one rotation for each tree of areas, and an island on a generator has its own.
  set_up();
  if (has_carriers() || options.start_only) return solve_by_rounds(options);
  const bool unobservable = find_start(options);
  const std::vector<double> rotations = find_rotations(*this, islands_);
  bool grown = false;
  for (int a = 0; a < area_count(); ++a) {
    grown = blocks_[a].admit_rows() || grown;
    blocks_[a].start(rotations[islands_.of(first_area() + a)]);
    totals_[a] = areas()[a].observations().counts();
  }
  if (communicator().any(grown)) build_system();

  SolveOptions from_here = options;
  from_here.start = SolveOptions::Start::present;
  progress_.clear();
  for (const Totals& totals : islands_.sum(communicator(), totals_)) {
    Progress& progress = progress_.emplace_back(Progress{.totals = totals});
    progress.command = progress.iteration.begin(from_here, true, 0);
  }
  has_factor_ = false;
  while (std::ranges::any_of(progress_, [](const Progress& p) { return p.command.up != Up::stop; }))
    run_round();

  for (int a = 0; a < area_count(); ++a) {
    blocks_[a].recover();
    areas()[a].estimate().outcome = progress_of(a).command.outcome;
  }
  return unobservable ? discount_anchors(summarise()) : summarise();
}

void CentralizedEstimator::compute_statistics() {
  const Table<SharedNodeIndex, Complex> emfs = gather_emfs(*this);
  std::vector<Complex> emf;
  for (int a = 0; a < area_count(); ++a) {
    emf.clear();
    if (!hierarchy().areas[first_area() + a].parent.valid()) {
      for (const SharedNodeIndex node : areas()[a].equivalent().nodes) emf.push_back(emfs[node]);
    }
    areas()[a].adopt_solution(emf);
  }
  round({.down = Down::keep, .up = Up::currents});
  find_variances(Down::evaluate);
}

}  // namespace mase::inline centralized
