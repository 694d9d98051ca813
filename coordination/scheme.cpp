#include "scheme.hpp"

#include <algorithm>
#include <cmath>
#include <exception>
#include <utility>

#include "support/stopwatch.hpp"

namespace mase::inline coordination {

using Down = Command::Down;
using Up = Command::Up;

namespace {

Outcome without_anchors(Scheme& estimator, Outcome outcome) {
  std::vector<double> mine;
  for (const AreaSolver& area : estimator.areas()) mine.push_back(anchors_redundancy(area));
  outcome.degrees_of_freedom -= std::llround(estimator.communicator().sum(mine));

  // Legs that only share a bus's current in an unknown way leave every voltage known.
  const auto has_unknown_node = [](const AreaSolver& area) {
    return std::ranges::count(area.estimate().node_states, NodeState::unobservable) > 0;
  };
  if (estimator.communicator().any(std::ranges::any_of(estimator.areas(), has_unknown_node)))
    outcome.status = std::max(outcome.status, Status::unobservable);
  return outcome;
}

}  // namespace

Scheme::Scheme(const Communicator& communicator, Layout layout, std::vector<AreaModel> areas, bool with_flows)
    : communicator_(communicator),
      layout_(std::move(layout)),
      assignment_(layout_, communicator.size()),
      costs_(areas.size()),
      stopped_(areas.size()),
      exchange_(communicator) {
  areas_.reserve(areas.size());
  for (AreaModel& area : areas) states_.push_back(&areas_.emplace_back(std::move(area), with_flows));
}

AreaIndex Scheme::island_of(AreaIndex area) const {
  while (hierarchy_.areas[area].parent.valid()) area = hierarchy_.areas[area].parent;
  return area;
}

void Scheme::load(std::span<const Sample> samples, double hour, PseudoPolicy policy) {
  policy_ = policy;
  observability_ = Observability::whole;
  knows_carriers_ = false;
  multipliers_.clear();
  if (!std::isnan(hour)) {
    for (const LoadShape& shape : layout_.shapes) multipliers_.push_back(multiplier_at(shape, hour));
  }
  for (AreaSolver& area : areas_) {
    const std::size_t count = area.model().channels.size();
    area.load(samples.first(count), multipliers_, policy);
    samples = samples.subspan(count);
  }
}

void Scheme::arrange() {
  std::vector<Contact> mine;
  for (int a = 0; a < area_count(); ++a) {
    for (const SharedBusIndex bus : connected_neighbours(areas_[a].model(), layout_.boundaries)) {
      mine.push_back({first_area() + a, bus});
    }
  }
  std::vector<Contact> contacts = communicator_.gather(mine);
  if (arranged_ && contacts == contacts_) return;
  arranged_ = true;
  contacts_ = std::move(contacts);
  hierarchy_ = build_hierarchy(layout_, contacts_);
  exchange_.arrange(make_schedule(hierarchy_, assignment_, communicator_.rank()));
  orders_.arrange(exchange_.schedule());
  reports_.arrange(exchange_.schedule());
  covariance_roots_.arrange(exchange_.schedule());
  relays_.arrange(exchange_.schedule());
}

void Scheme::set_up() {
  if (!communicator_.any(std::ranges::any_of(areas_, &AreaSolver::needs_setup))) return;
  arrange();

  // An area that fails sends an empty equivalent, so that the sweep ends and all ranks can hear of it.
  std::exception_ptr failure;
  Mail<Equivalent> equivalents;
  equivalents.arrange(exchange_.schedule());
  exchange_.activate_all();
  exchange_.up(equivalents, [&](int a) {
    const Timed timed(costs_[a].setup_seconds);
    try {
      areas_[a].set_up(layout_.boundaries, hierarchy_.areas[first_area() + a].boundary,
                       equivalents.children(a), workspace_);
      equivalents.box(a) = areas_[a].equivalent();
    } catch (...) {
      if (!failure) failure = std::current_exception();
    }
  });
  communicator_.together([&] {
    if (failure) std::rethrow_exception(failure);
  });

  supplies_.trace(*this);
  knows_carriers_ = false;
  for (int a = 0; a < area_count(); ++a) {
    if (orders_.parent(a) == nullptr)
      areas_[a].place_sources(supplies_.place_sources(areas_[a].equivalent(), layout_.boundaries));
  }

  const auto reserve = [&](int mailbox, std::size_t outer) {
    orders_.box(mailbox).boundary.reserve(outer);
    reports_.box(mailbox).boundary.reserve(outer);
    reports_.box(mailbox).triangle.reserve(4 * outer * outer);
  };
  for (int mailbox = 0; mailbox < exchange_.schedule().mailboxes; ++mailbox)
    reserve(mailbox, equivalents.box(mailbox).outer());
}

// An area without children goes up again at once, while its fronts are still in the cache.
void Scheme::run_round() {
  const auto is_leaf = [&](int a) { return orders_.children(a).empty(); };
  const auto ascend = [&](int a) { areas_[a].ascend(reports_.children(a), reports_.parent(a), workspace_); };
  exchange_.down(orders_, [&](int a) {
    const Timed timed(costs_[a].solve_seconds);
    if (a + 1 < area_count() && is_leaf(a) && orders_.parent(a) != nullptr) {
      areas_[a + 1].announce(orders_.parent(a)->command, areas_[a].tree().fronts.size(),
                             workspace_.scratch.lookahead);
    }
    areas_[a].descend(orders_.parent(a), orders_.children(a), workspace_);
    stopped_[a] = areas_[a].command().up == Up::stop ? 1 : 0;
    if (stopped_[a] == 0 && is_leaf(a)) ascend(a);
    ++costs_[a].rounds;
  });
  for (int a = 0; a < area_count(); ++a) {
    if (stopped_[a] != 0) exchange_.deactivate(a);
  }
  exchange_.up(reports_, [&](int a) {
    if (is_leaf(a)) return;
    const Timed timed(costs_[a].solve_seconds);
    ascend(a);
  });
}

bool Scheme::has_carriers() {
  if (!std::exchange(knows_carriers_, true) && supplies_.choose_carriers(*this)) must_start_cold_ = true;
  return supplies_.has_carriers();
}

bool Scheme::any_area(bool (*holds)(const AreaSolver&)) const {
  return communicator_.any(std::ranges::any_of(areas_, holds));
}

void Scheme::iterate(SolveOptions options) {
  static_cast<void>(has_carriers());
  if (std::exchange(must_start_cold_, false)) options.start = SolveOptions::Start::cold;
  exchange_.activate_all();
  for (int a = 0; a < area_count(); ++a) {
    if (orders_.parent(a) == nullptr) areas_[a].begin(options);
  }
  while (exchange_.any_active()) run_round();
}

void Scheme::round(const Command& command) {
  exchange_.activate_all();
  for (int a = 0; a < area_count(); ++a) {
    if (orders_.parent(a) == nullptr) areas_[a].command(command);
  }
  run_round();
}

void Scheme::covariance_pass() {
  exchange_.activate_all();
  exchange_.down(covariance_roots_, [&](int a) {
    const Timed timed(costs_[a].statistics_seconds);
    areas_[a].covariance_pass(covariance_roots_.parent(a), covariance_roots_.children(a), workspace_);
  });
}

void Scheme::sweep_up(const std::function<void(int, Relay)>& work) {
  exchange_.activate_all();
  exchange_.up(relays_, [&](int a) { work(a, {relays_.parent(a), relays_.children(a)}); });
}

void Scheme::sweep_down(const std::function<void(int, Relay)>& work) {
  exchange_.activate_all();
  exchange_.down(relays_, [&](int a) { work(a, {relays_.parent(a), relays_.children(a)}); });
}

// An anchor checks no reading, so it is let go. The angle between two observable islands rests on the
// anchors, though, and without them would swamp the variances of the voltages.
void Scheme::find_variances(Down down) {
  const auto pass = [&](Weighting weighting) {
    // The round books its time as solving.
    for (AreaCost& cost : costs_) std::swap(cost.solve_seconds, cost.statistics_seconds);
    round({.down = std::exchange(down, Down::keep), .up = Up::factor, .weighting = weighting});
    for (AreaCost& cost : costs_) std::swap(cost.solve_seconds, cost.statistics_seconds);
    covariance_pass();
  };
  std::vector<std::vector<PhasorVariance>> anchored;
  if (observability_ == Observability::by_islands) {
    pass(Weighting::normal);
    for (const AreaSolver& area : areas_) anchored.push_back(area.estimate().node_variances);
  }
  pass(observability_ == Observability::whole ? Weighting::normal : Weighting::released);
  for (std::size_t a = 0; a < anchored.size(); ++a)
    areas_[a].estimate().node_variances = std::move(anchored[a]);
}

void Scheme::compute_statistics_by_rounds() {
  find_variances(Down::keep);
}

void Scheme::probe_observability() {
  observability_ = judge_observability(*this, [&] {
    round({.down = Down::keep, .up = Up::factor, .weighting = Weighting::probe});
    covariance_pass();
  });
}

/// Leaves the state at the start of the iteration.
void Scheme::start_without_pseudo(const SolveOptions& options) {
  SolveOptions start = options;
  start.start_only = true;
  iterate(start);

  // Readings may have come back since an earlier solve of this snapshot.
  observability_ = Observability::whole;
  for (AreaSolver& area : areas_) forget_observability(area);
}

Outcome Scheme::summarise() const {
  std::vector<Outcome> mine;
  for (int a = 0; a < area_count(); ++a) {
    if (exchange_.schedule().has_parent[a] == 0) mine.push_back(areas_[a].estimate().outcome);
  }
  Outcome whole;
  for (const Outcome& island : communicator_.gather(mine)) {
    whole.status = std::max(whole.status, island.status);
    whole.iterations = std::max(whole.iterations, island.iterations);
    whole.objective += island.objective;
    whole.degrees_of_freedom += island.degrees_of_freedom;
  }
  return whole;
}

Outcome Scheme::solve_by_rounds(const SolveOptions& options) {
  set_up();
  SolveOptions rest = options;
  const bool judges = policy_ == PseudoPolicy::none && !options.start_only;
  bool has_probed = false;
  if (judges) {
    start_without_pseudo(options);
    has_probed = any_area([](const AreaSolver& area) { return area.observations().unread_legs() > 0; });
    if (has_probed) probe_observability();
    rest.start = SolveOptions::Start::present;
  }
  iterate(rest);

  // With every leg read only the sources can be unobservable, which their roots can tell at no cost.
  if (judges && !has_probed &&
      any_area([](const AreaSolver& area) { return !area.sources().is_observable(); }))
    probe_observability();
  for (int a = 0; a < area_count(); ++a) {
    const Timed timed(costs_[a].solve_seconds);
    areas_[a].recover(workspace_);
  }
  if (!judges || observability_ == Observability::whole) return summarise();

  // Not another scheme's statistics: this estimate is the exact one, whoever asked for it.
  compute_statistics_by_rounds();
  return without_anchors(*this, summarise());
}

bool Scheme::find_start(const SolveOptions& options) {
  SolveOptions start = options;
  start.start_only = true;
  if (policy_ == PseudoPolicy::none) {
    start_without_pseudo(start);
    probe_observability();
  } else {
    iterate(start);
  }
  const auto frees_unbalance = [](const AreaSolver& area) {
    return !area.model().network.balanced &&
           (area.frees_unbalance() || area.observations().counts().angles > 0);
  };
  if (policy_ != PseudoPolicy::load_flow && (supplies_.has_joined_infeeds() || any_area(frees_unbalance))) {
    SolveOptions rest = options;
    rest.start = SolveOptions::Start::present;
    iterate(rest);
  }
  for (AreaSolver& area : areas_) {
    area.observations().weigh(area.model(), area.tree(), {}, Command());
    area.recover(workspace_);
  }
  return observability_ != Observability::whole;
}

Outcome Scheme::discount_anchors(Outcome outcome) {
  compute_statistics();
  return without_anchors(*this, outcome);
}

}  // namespace mase::inline coordination
