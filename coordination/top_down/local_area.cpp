#include "top_down/local_area.hpp"

#include <algorithm>
#include <cmath>

namespace mase::inline top_down {
namespace {

using Down = Command::Down;
using Up = Command::Up;

Complex across(const Solution& solution, const Port& port, TieLegs::Ends ends) {
  return solution.voltage(port.first_node + ends.from) -
         (ends.to == TieLegs::kToEarth ? 0 : solution.voltage(port.first_node + ends.to));
}

}  // namespace

void SweepTotals::add(const SweepTotals& other) {
  totals.add(other.totals);
  status = std::max(status, other.status);
  angle_gradient += other.angle_gradient;
  angle_weight += other.angle_weight;
  for (int k = 0; k < anderson::kMemory; ++k) products[k] += other.products[k];
}

LocalArea::LocalArea(AreaSolver& area, LocalModel local, Workspace& workspace)
    : area_(&area),
      workspace_(&workspace),
      solver_(std::move(local.model), true),
      ports_(std::move(local.ports)) {
  solver_.set_up(local.boundaries, {}, {}, workspace);
  for (const SharedNodeIndex node : solver_.equivalent().nodes) {
    emf_nodes_.push_back(local.emf_nodes[node]);
    held_.push_back(emf_nodes_.back().value() >= area.model().network.nodes.count() ? 1 : 0);
    model_emf_.push_back(local.boundaries.nodes[node].emf);
  }
  emf_.resize(held_.size());
}

bool LocalArea::has_ties(std::span<const Tie> ties) const {
  return std::ranges::equal(ports_, ties, {}, &Port::tie);
}

int LocalArea::local_row(int row) const {
  const int readings = area_->model().readings;
  return row < readings ? row : row - readings + solver_.model().readings;
}

std::span<const Complex> LocalArea::drawn_at(const Port& port) const {
  const Solution& solution = solver_.estimate().solution;
  return solution.phasors().subspan(solution.place(port.link, 0), port.size());
}

void LocalArea::load(PseudoPolicy policy) {
  const Observations& given = area_->observations();
  samples_.assign(given.samples().begin(), given.samples().end());
  samples_.resize(solver_.model().readings, {0, 1});
  solver_.load(samples_, {}, policy);
  Observations& own = solver_.observations();
  for (int row = 0; row < static_cast<int>(given.rows().size()); ++row) {
    if (given.is_excluded(row)) own.set_excluded(local_row(row), true);
  }
  for (const LegIndex leg : area_->model().network.legs.indices()) {
    own.set_assumed_power(leg, given.assumed_power(leg));
    own.set_holds_voltage(leg, given.holds_voltage(leg));
    if (policy == PseudoPolicy::none) own.anchor(leg);
  }

  // A client's meters are there only for the variances of their estimates.
  for (const Port& port : ports_) {
    for (int k = 0; port.is_held && k < 2 * port.legs.phases(); ++k)
      own.set_excluded(port.first_channel + k, true);
  }
}

void LocalArea::take_start(TieMail& mail) {
  const Network& network = area_->model().network;
  const Solution& start = area_->estimate().solution;
  const std::span<Complex> phasors = solution().phasors();
  const Complex back = std::polar(1.0, -rotation_);
  for (const NodeIndex node : network.nodes.indices())
    phasors[Solution::place(node)] = start.voltage(node) * back;
  for (const LegIndex leg : network.legs.indices())
    phasors[solution().place(leg)] = start.current(leg) * back;
  for (const Port& port : ports_) {
    const std::vector<TieDemand>& demands = mail.demands(port.mailbox);
    for (int k = 0; k < port.size(); ++k) {
      phasors[Solution::place(port.first_node + k)] =
          solution().voltage(network.buses[port.shared_bus].first_node + port.tie.nodes[k]);
      if (!port.is_held)
        phasors[solution().place(port.first_leg + k)] = demands.empty() ? 0 : demands[k].start_current;
    }
  }
}

// In a cycle of areas, one client has not spoken by the time of the bottom-up pass.
void LocalArea::read_demands(TieMail& mail, std::vector<double>& powers) {
  constexpr double kUnknownAmps = 1000;
  powers.clear();
  sigmas_.clear();
  for (const Port& port : ports_) {
    const std::vector<TieDemand>& demands = mail.demands(port.mailbox);
    const double unknown = kUnknownAmps * solver_.model().network.buses[port.shared_bus].base_volts;
    for (int k = 0; !port.is_held && k < port.size(); ++k) {
      const TieDemand demand = demands.empty() ? TieDemand{.sigma = {unknown, unknown}} : demands[k];
      powers.insert(powers.end(), {demand.power.real(), demand.power.imag()});
      sigmas_.insert(sigmas_.end(), {demand.sigma.real(), demand.sigma.imag()});
    }
  }
}

void LocalArea::set_samples() {
  Observations& observations = solver_.observations();
  int next = 0;
  for (const Port& port : ports_) {
    for (int k = 0; !port.is_held && k < 2 * port.size(); ++k, ++next)
      observations.set_sample(port.first_channel + k, {demands_[next], sigmas_[next]});
  }
  for (int c = 0; c < area_->model().readings; ++c) {
    if (is_absolute_angle(area_->model().channels[ChannelIndex(c)].quantity))
      observations.set_sample(c, {samples_[c].value - rotation_, samples_[c].sigma});
  }
}

void LocalArea::run(const Command& command) {
  solver_.command(command);
  solver_.descend(nullptr, {}, *workspace_);
  if (command.up != Up::stop) solver_.ascend({}, nullptr, *workspace_);
}

/// Gives the solver the state that has the solution's EMFs and leg currents.
void LocalArea::move_to_solution() {
  for (std::size_t k = 0; k < emf_.size(); ++k) {
    emf_[k] = solution().voltage(emf_nodes_[k]);
    if (held_[k] != 0) model_emf_[k] = emf_[k];
  }
  solver_.hold_sources(model_emf_, held_);
  solver_.adopt_solution(emf_);
  run({.down = Down::keep, .up = Up::currents});
  run({.down = Down::evaluate, .up = Up::stop});
}

void LocalArea::converge(const SolveOptions& options) {
  // What a local solve leaves undone must not pass for a move of the boundary.
  constexpr double kLocalShare = 0.1;
  solver_.begin({.start = SolveOptions::Start::present,
                 .tolerance_pu = kLocalShare * options.tolerance_pu,
                 .most_iterations = std::max(options.most_iterations, SolveOptions().most_iterations)});
  while (solver_.command().up != Up::stop) run(solver_.command());
  run(solver_.command());
  solver_.recover(*workspace_);
}

void LocalArea::find_variances() {
  if (solver_.estimate().has_statistics()) return;
  run({.down = Down::keep, .up = Up::factor});
  solver_.covariance_pass(nullptr, {}, *workspace_);
}

// The legs to earth and to further neutrals have no meter: they are as uncertain, for their size, as the
// phases.
void LocalArea::write_demands(const Port& port, std::span<TieDemand> demands) {
  constexpr double kLeastShare = 1e-4;
  constexpr double kLeastVa = 0.01;
  find_variances();
  const double* variances = &solver_.estimate().variances[port.first_channel];
  double size = kLeastVa;
  double sigma_sum = 0;
  for (int k = 0; k < port.size(); ++k) {
    TieDemand& demand = demands[k];
    demand.power =
        across(solution(), port, port.legs.ends()[k]) * std::conj(port.legs.current(k, drawn_at(port)));
    if (k < port.legs.phases()) {
      demand.sigma = {std::sqrt(*variances), std::sqrt(*(variances + 1))};
      variances += 2;
      size += magnitude(demand.power);
      sigma_sum += magnitude(demand.sigma);
    } else {
      demand.sigma = Complex(1, 1) * (magnitude(demand.power) * sigma_sum / size);
    }
  }
  const double least = std::max(kLeastShare * size, kLeastVa);
  for (TieDemand& demand : demands)
    demand.sigma = {std::fmax(demand.sigma.real(), least), std::fmax(demand.sigma.imag(), least)};
}

void LocalArea::write_mail(TieMail& mail) {
  for (const Port& port : ports_) {
    if (port.is_held) {
      write_demands(port, mail.demands(port.mailbox));
    } else {
      const auto volts = solution().phasors().subspan(Solution::place(port.first_node), port.size());
      mail.supply(port.mailbox).volts.assign(volts.begin(), volts.end());
    }
  }
}

void LocalArea::begin(PseudoPolicy policy, double rotation, const SolveOptions& options, TieMail& mail) {
  rotation_ = rotation;
  history_.clear();
  load(policy);
  accept_demands(mail);
  set_samples();
  take_start(mail);

  // The nominal state shows what has supply. A source keeps the angles that it starts with.
  for (std::size_t k = 0; k < held_.size(); ++k) {
    const Complex start = solution().voltage(emf_nodes_[k]);
    model_emf_[k] = held_[k] != 0 ? start : std::polar(magnitude(model_emf_[k]), std::arg(start));
  }
  solver_.hold_sources(model_emf_, held_);
  run({.down = Down::nominal, .up = Up::stop});
  move_to_solution();
  solver_.recover(*workspace_);
  for (const Port& port : ports_) {
    std::vector<TieDemand>& demands = mail.demands(port.mailbox);
    for (int k = 0; port.is_held && k < port.size(); ++k)
      demands.push_back({.start_current = port.legs.current(k, drawn_at(port))});
  }
  converge(options);
  write_mail(mail);
}

void LocalArea::sweep(double rotation, const SolveOptions& options, TieMail& mail) {
  rotation_ = rotation;
  squared_move_ = 0;
  for (const Port& port : ports_) {
    const double base = solver_.model().network.buses[port.shared_bus].base_volts;
    for (int k = 0; port.is_held && k < port.size(); ++k) {
      Complex& held = solution().phasors()[Solution::place(port.first_node + k)];
      const Complex given = mail.supply(port.mailbox).volts[k];
      squared_move_ = std::max(squared_move_, squared((given - held) / base));
      held = given;
    }
  }
  set_samples();
  move_to_solution();
  converge(options);
  write_mail(mail);
}

SweepTotals LocalArea::review(TieMail& mail) {
  const Observations& observations = solver_.observations();
  const AreaEstimate& estimate = solver_.estimate();
  SweepTotals sums{.totals = area_->observations().counts(), .status = estimate.outcome.status};
  sums.totals.squared_move = squared_move_;

  // The powers at the ports repeat what the clients' readings say, and are no part of J.
  sums.totals.objective = estimate.objective;
  for (int c = 0; c < solver_.model().readings; ++c) {
    const Observations::Row row = observations.rows()[c];
    if (row.weight == 0) continue;
    const Channel& channel = solver_.model().channels[ChannelIndex(c)];
    const double whitened =
        row.weight * observations.residual(c, estimate.readings[c] + angle_offset(channel));
    if (c >= area_->model().readings) sums.totals.objective -= whitened * whitened;
    if (!is_absolute_angle(channel.quantity)) continue;
    sums.angle_gradient += row.weight * whitened;
    sums.angle_weight += row.weight * row.weight;
  }
  area_->estimate().objective = sums.totals.objective = std::max(sums.totals.objective, 0.0);
  read_demands(mail, reported_);
  history_.remember(demands_, reported_, sigmas_, sums.products);
  return sums;
}

}  // namespace mase::inline top_down
