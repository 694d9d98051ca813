#include "load_flow/plan_sites.hpp"

#include <string_view>
#include <unordered_map>
#include <vector>

namespace mase::inline load_flow {
namespace {

struct NodeReport {
  NodeIndex node;
  Complex voltage;
};

template <class I>
Table<I, PlanSites::Place<I>> find_by_name(Estimator& estimator, const Names<I>& wanted,
                                           Names<I> Network::*names_of) {
  Table<I, PlanSites::Place<I>> places(wanted.count());
  NameFinder<I> finder(wanted);
  for (int a = 0; !places.empty() && a < std::ssize(estimator.areas()); ++a) {
    const Names<I>& names = estimator.areas()[a].model().network.*names_of;
    for (const I local : IndexRange(I(0), names.count())) {
      if (const I found = finder.find(names[local]); found.valid()) places[found] = {a, local};
    }
  }
  return places;
}

}  // namespace

PlanSites::PlanSites(Estimator& estimator, const ControlPlan& plan)
    : estimator_(&estimator),
      nodes_(plan.node_numbers.size()),
      elements_(find_by_name(estimator, plan.element_names, &Network::element_names)),
      devices_(find_by_name(estimator, plan.device_names, &Network::device_names)) {
  if (!nodes_.empty()) find_nodes(plan);
}

void PlanSites::find_nodes(const ControlPlan& plan) {
  std::unordered_map<std::string_view, std::vector<NodeIndex>> by_bus;
  for (const NodeIndex node : nodes_.indices()) by_bus[plan.node_buses[node]].push_back(node);
  for (int a = 0; a < std::ssize(estimator_->areas()); ++a) {
    const AreaModel& model = estimator_->areas()[a].model();
    for (const BusIndex bus : IndexRange(BusIndex(0), model.own_buses)) {
      const auto wanted = by_bus.find(model.network.bus_names[bus]);
      if (wanted == by_bus.end()) continue;
      for (const NodeIndex node : wanted->second)
        nodes_[node] = {a, model.network.find_node(bus, plan.node_numbers[node])};
    }
  }
}

NodeVoltages PlanSites::voltages() const {
  std::vector<NodeReport> mine;
  for (const NodeIndex node : nodes_.indices()) {
    const auto [area, local] = nodes_[node];
    if (area >= 0) mine.push_back({node, estimator_->areas()[area].estimate().solution.voltage(local)});
  }
  NodeVoltages all(nodes_.size());
  for (const NodeReport& report : estimator_->communicator().gather(mine)) all[report.node] = report.voltage;
  return all;
}

}  // namespace mase::inline load_flow
