#include "islands.hpp"

namespace mase::inline coordination {
namespace {

struct Emf {
  SharedNodeIndex node;
  AreaIndex area;
  Complex volts;
};

std::vector<Emf> list_emfs(Scheme& estimator) {
  std::vector<Emf> mine;
  AreaIndex index = estimator.first_area();
  for (const AreaSolver& area : estimator.areas()) {
    const AreaModel& model = area.model();
    for (const Source& source : model.network.sources) {
      const Bus& bus = model.network.buses[source.emf_bus];
      const SharedNodeIndex first =
          estimator.layout().boundaries.buses[model.shared[source.emf_bus]].first_node;
      for (int k = 0; k < bus.node_count; ++k)
        mine.push_back({first + k, index, area.estimate().solution.voltage(bus.first_node + k)});
    }
    index = index + 1;
  }
  return estimator.communicator().gather(mine);
}

}  // namespace

Islands::Islands(const Hierarchy& hierarchy) : island_of_(hierarchy.areas.size()) {
  std::vector<AreaIndex> pending;
  for (const AreaIndex root : hierarchy.areas.indices()) {
    if (hierarchy.areas[root].parent.valid()) continue;
    for (pending.push_back(root); !pending.empty();) {
      const AreaIndex area = pending.back();
      pending.pop_back();
      island_of_[area] = count_;
      pending.insert(pending.end(), hierarchy.areas[area].children.begin(),
                     hierarchy.areas[area].children.end());
    }
    ++count_;
  }
}

Table<SharedNodeIndex, Complex> gather_emfs(Scheme& estimator) {
  Table<SharedNodeIndex, Complex> emfs(estimator.layout().boundaries.nodes.size());
  for (const Emf& emf : list_emfs(estimator)) emfs[emf.node] = emf.volts;
  return emfs;
}

std::vector<double> find_rotations(Scheme& estimator, const Islands& islands) {
  std::vector<Complex> turns(islands.count());
  for (const Emf& emf : list_emfs(estimator))
    turns[islands.of(emf.area)] += emf.volts * std::conj(estimator.layout().boundaries.nodes[emf.node].emf);
  std::vector<double> rotations;
  for (const Complex turn : turns) rotations.push_back(std::arg(turn));
  return rotations;
}

}  // namespace mase::inline coordination
