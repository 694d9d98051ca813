#include <array>
#include <charconv>

#include "results/labels.hpp"
#include "results/result_table.hpp"

namespace mase::inline results {
namespace {

enum class Shown : std::uint8_t { unknown, estimated, de_energised, unobservable, not_converged };

class NodeTable final : public ResultTable {
 public:
  explicit NodeTable(bool with_statistics) : with_statistics_(with_statistics) {}

  void describe(const AreaView& area) override {
    const Network& network = area.network();
    const double scale = shown_scale(network, Quantity::voltage);
    std::array<char, 16> suffix{'.'};
    for (int n = 0; n < area.model().own_nodes; ++n) {
      const Node& node = network.nodes[NodeIndex(n)];
      const Bus& bus = network.buses[node.bus];
      const char* end = std::to_chars(suffix.data() + 1, suffix.data() + suffix.size(), node.number).ptr;
      name_.add_text(network.bus_names[node.bus], {suffix.data(), end});
      base_.add(bus.base_volts * scale);
      area_.add_integer(area.index.value());
      x_.add(bus.x);
      y_.add(bus.y);
    }
  }

  void record(const AreaView& area) override {
    const AreaEstimate& estimate = area.estimate();
    const double scale = shown_scale(area.network(), Quantity::voltage);
    const Shown live =
        estimate.outcome.status == Status::not_converged ? Shown::not_converged : Shown::estimated;
    for (int n = 0; n < area.model().own_nodes; ++n) {
      const NodeState state = estimate.node_states[n];
      const bool known = state != NodeState::unobservable;
      const Complex v = estimate.solution.voltage(NodeIndex(n));
      v_.add(known ? magnitude(v) * scale : kNaN);
      angle_.add(known ? std::arg(v) / kRadiansPerDegree : kNaN);
      state_.add_code(!known                          ? Shown::unobservable
                      : state == NodeState::estimated ? live
                                                      : Shown::de_energised);
      if (!with_statistics_) continue;
      const bool spread = known && !estimate.node_variances.empty();
      v_sigma_.add(spread ? magnitude_sigma(v, estimate.node_variances[n]) * scale : kNaN);
      angle_sigma_.add(spread ? angle_sigma(v, estimate.node_variances[n]) / kRadiansPerDegree : kNaN);
    }
  }

 private:
  bool with_statistics_;
  ResultColumn& name_ = fixed({"nodes/name", CellType::text});
  ResultColumn& base_ = fixed({.path = "nodes/base", .units = "V"});
  ResultColumn& area_ = rows_of("areas/name", "nodes/area");
  ResultColumn& x_ = fixed({"nodes/x"});
  ResultColumn& y_ = fixed({"nodes/y"});
  ResultColumn& v_ = series({.path = "nodes/v", .units = "V"});
  ResultColumn& angle_ = series({.path = "nodes/angle", .units = "degrees"});
  ResultColumn& v_sigma_ = series({.path = "nodes/v_sigma", .units = "V", .computed = with_statistics_});
  ResultColumn& angle_sigma_ =
      series({.path = "nodes/angle_sigma", .units = "degrees", .computed = with_statistics_});
  ResultColumn& state_ = series({"nodes/state",
                                 CellType::code,
                                 "",
                                 {"unknown", "estimated", "de_energised", "unobservable", "not_converged"}});
};

}  // namespace

std::unique_ptr<ResultTable> make_node_table(bool with_statistics) {
  return std::make_unique<NodeTable>(with_statistics);
}

}  // namespace mase::inline results
