#include <algorithm>

#include "output/results_writer.hpp"

namespace mase::inline output {
namespace {

class AreaTable final : public ResultTable {
 public:
  explicit AreaTable(const Scheme& estimator) : estimator_(&estimator) {}

  void describe(const AreaView& area) override {
    const AreaSummary& summary = estimator_->layout().areas[area.index];
    name_.add_text(area.model().name);
    level_.add_text(level_name(summary.level));
    upstream_.add_integer(summary.upstream.value());
    rank_.add_integer(estimator_->communicator().rank());
    buses_.add_integer(summary.buses);
    states_.add_integer(2 * summary.nodes);
    readings_.add_integer(summary.readings);

    const AreaCost& cost = estimator_->costs()[area.place];
    const auto sent = estimator_->bytes_sent();
    setup_.add(cost.setup_seconds);
    solve_.add(cost.solve_seconds);
    statistics_.add(cost.statistics_seconds);
    rounds_.add(static_cast<double>(cost.rounds));
    memory_.add(static_cast<double>(area.solver.memory_bytes()));
    sent_.add(sent.empty() ? 0 : static_cast<double>(sent[area.place]));
  }

  void record(const AreaView& area) override {
    Status status = area.estimate().outcome.status;
    if (std::ranges::count(area.estimate().node_states, NodeState::unobservable) > 0)
      status = std::max(status, Status::unobservable);
    objective_.add(area.estimate().objective);
    status_.add_code(1 + static_cast<int>(status));
  }

 private:
  const Scheme* estimator_;
  ResultColumn& name_ = fixed({"areas/name", CellType::text});
  ResultColumn& level_ = fixed({"areas/level", CellType::text});
  ResultColumn& upstream_ = rows_of("areas/name", "areas/upstream");
  ResultColumn& rank_ = fixed({"areas/rank", CellType::integer});
  ResultColumn& buses_ = fixed({"areas/buses", CellType::integer});
  ResultColumn& states_ = fixed({"areas/states", CellType::integer});
  ResultColumn& readings_ = fixed({"areas/readings", CellType::integer});
  ResultColumn& setup_ = fixed({.path = "areas/setup_time", .units = "s"});
  ResultColumn& solve_ = fixed({.path = "areas/solve_time", .units = "s"});
  ResultColumn& statistics_ = fixed({.path = "areas/statistics_time", .units = "s"});
  ResultColumn& rounds_ = fixed({"areas/rounds"});
  ResultColumn& memory_ = fixed({.path = "areas/memory", .units = "bytes"});
  ResultColumn& sent_ = fixed({.path = "areas/bytes_sent", .units = "bytes"});
  ResultColumn& objective_ = series({"areas/objective"});
  ResultColumn& status_ =
      series({"areas/status", CellType::code, "", {"unknown", "converged", "unobservable", "not_converged"}});
};

class SnapshotTable final : public ResultTable {
 public:
  void conclude(const SnapshotRecord& record) override {
    iterations_.add_integer(record.outcome.iterations);
    objective_.add(record.outcome.objective);
    freedom_.add_integer(static_cast<std::int32_t>(record.outcome.degrees_of_freedom));
    status_.add_text(status_name(record.outcome.status));
  }

 private:
  ResultColumn& iterations_ = series({"snapshots/iterations", CellType::integer});
  ResultColumn& objective_ = series({"snapshots/objective"});
  ResultColumn& freedom_ = series({"snapshots/degrees_of_freedom", CellType::integer});
  ResultColumn& status_ = series({.path = "snapshots/status",
                                  .type = CellType::text,
                                  .text_width = status_name(Status::not_converged).size()});
};

}  // namespace

std::unique_ptr<ResultTable> make_area_table(const Scheme& estimator) {
  return std::make_unique<AreaTable>(estimator);
}

std::unique_ptr<ResultTable> make_snapshot_table() {
  return std::make_unique<SnapshotTable>();
}

}  // namespace mase::inline output
