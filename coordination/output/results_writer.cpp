#include "output/results_writer.hpp"

#include <sys/resource.h>

#include <map>

#include "results/classification.hpp"
#include "support/stopwatch.hpp"

namespace mase::inline output {
namespace {

/// Enough to make a system call cheap, and little enough for all columns to stay in the cache.
constexpr std::size_t kFlushBytes = std::size_t{64} << 10;

struct Extent {
  std::uint64_t rows = 0;
  std::uint64_t text_width = 0;
};

/// Moves the cells of the piece's column to the results.
void write_cells(SharedResults& results, FilePiece& piece, int snapshot) {
  ResultColumn& column = *piece.column;
  const std::uint64_t cells = column.cells();
  if (cells == 0) return;
  if (piece.written + cells > piece.rows) throw std::logic_error("too many cells for " + column.spec().path);
  results.write(piece, snapshot * piece.all_rows + piece.first_row + piece.written, column.bytes());
  piece.written += cells;
  column.clear();
}

std::vector<WholeColumn> time_columns(std::span<const Timestamp> timestamps) {
  std::vector<std::string> labels;
  std::vector<double> hours;
  for (const Timestamp& timestamp : timestamps) {
    labels.push_back(timestamp.label);
    hours.push_back(timestamp.hour);
  }
  return {{"snapshots/time", labels}, {"snapshots/hour", hours, "h"}};
}

double peak_memory_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024 * static_cast<double>(usage.ru_maxrss);
}

}  // namespace

void write_blanks(const FilePiece& piece, int first, int count,
                  const std::function<void(std::uint64_t, std::span<const char>)>& write) {
  constexpr std::uint64_t kBlockCells = 1 << 14;
  const ColumnSpec& spec = piece.column->spec();
  if (!spec.per_snapshot || !spec.computed || spec.describes_snapshots()) return;
  const std::uint64_t cells = piece.all_rows * count;
  const ResultColumn block = blanks(spec, std::min(cells, kBlockCells));
  for (std::uint64_t done = 0; done < cells; done += kBlockCells)
    write(first * piece.all_rows + done,
          block.bytes().first(std::min(cells - done, kBlockCells) * spec.cell_bytes()));
}

ResultsWriter::ResultsWriter(Scheme& estimator, std::span<const Timestamp> timestamps,
                             std::shared_ptr<SharedResults> results, ResultsOptions options)
    : estimator_(&estimator), communicator_(estimator.communicator()), results_(std::move(results)) {
  const Timed timed(seconds_);
  own_tables_.push_back(make_area_table(estimator));
  own_tables_.push_back(make_node_table(options.with_statistics));
  const auto has_means = [](const AreaSolver& area) {
    return std::ranges::any_of(area.model().channels, [](const Channel& c) { return c.mean_seconds > 0; });
  };
  own_tables_.push_back(make_measurement_table(
      options.with_statistics, communicator_.any(std::ranges::any_of(estimator.areas(), has_means))));
  own_tables_.push_back(make_load_table());
  if (options.with_flows) own_tables_.push_back(make_branch_table());
  own_tables_.push_back(make_snapshot_table());
  for (const auto& table : own_tables_) tables_.push_back(table.get());
  tables_.insert(tables_.end() - 1, options.tables.begin(), options.tables.end());
  number_rows();
  measure();

  std::vector<Attribute> attributes = options.provenance.attributes();
  attributes.push_back({"network", estimator.layout().name});
  attributes.push_back({"balanced", estimator.layout().balanced ? 1 : 0});
  attributes.insert(attributes.end(), options.attributes.begin(), options.attributes.end());
  const int snapshots = static_cast<int>(timestamps.size());
  results_->lay_out(pieces_, snapshots, attributes, time_columns(timestamps));
  describe(tables_);
}

void ResultsWriter::number_rows() {
  const Layout& layout = estimator_->layout();
  int nodes = 0;
  int branches = 0;
  for (const AreaIndex area : layout.areas.indices()) {
    if (estimator_->assignment().rank_of(area) == communicator_.rank()) {
      first_nodes_.push_back(nodes);
      first_branches_.push_back(branches);
    }
    nodes += layout.areas[area].nodes;
    branches += layout.areas[area].elements;
  }
  struct SharedRow {
    int bus;
    int row;
  };
  std::vector<SharedRow> mine;
  for (int place = 0; place < std::ssize(first_nodes_); ++place) {
    const AreaModel& model = estimator_->areas()[place].model();
    for (int b = 0; b < model.own_buses; ++b) {
      if (const SharedBusIndex shared = model.shared[BusIndex(b)]; shared.valid())
        mine.push_back(
            {shared.value(), first_nodes_[place] + model.network.buses[BusIndex(b)].first_node.value()});
    }
  }
  shared_rows_.assign(layout.boundaries.buses.size(), -1);
  for (const SharedRow& shared : communicator_.gather(mine)) shared_rows_[shared.bus] = shared.row;
}

AreaView ResultsWriter::view(int place) const {
  return {estimator_->areas()[place], estimator_->first_area() + place, place,
          first_nodes_[place],        first_branches_[place],           shared_rows_};
}

/// Finds each column's rows on every rank, and the width of its texts, by a trial of the fixed columns.
void ResultsWriter::measure() {
  for (ResultTable* table : tables_) {
    for (ResultColumn& column : table->columns()) pieces_.push_back({&column});
  }
  for (int place = 0; place < std::ssize(first_nodes_); ++place) {
    for (ResultTable* table : tables_) table->describe(view(place));
    for (FilePiece& piece : pieces_) {
      piece.rows += piece.column->cells();
      piece.column->clear();
    }
  }
  std::map<std::string, std::uint64_t> group_rows{{"snapshots", communicator_.is_first() ? 1 : 0}};
  for (const FilePiece& piece : pieces_) {
    if (!piece.column->spec().per_snapshot) group_rows[piece.column->spec().group()] = piece.rows;
  }
  std::vector<Extent> mine;
  for (FilePiece& piece : pieces_) {
    piece.rows = group_rows.at(piece.column->spec().group());
    mine.push_back({piece.rows, piece.column->spec().text_width});
  }
  const std::vector<Extent> all = communicator_.gather(mine);
  for (std::size_t k = 0; k < pieces_.size(); ++k) {
    std::uint64_t width = 0;
    for (int rank = 0; rank < communicator_.size(); ++rank) {
      const Extent& extent = all[rank * pieces_.size() + k];
      if (rank == communicator_.rank()) pieces_[k].first_row = pieces_[k].all_rows;
      pieces_[k].all_rows += extent.rows;
      width = std::max(width, extent.text_width);
    }
    pieces_[k].column->set_text_width(width);
  }
}

/// Writes one kind of the tables' columns. `fill(flush)` adds their cells, and may call `flush` on the way.
template <class Fill>
void ResultsWriter::pass(Pass which, int snapshot, std::span<ResultTable* const> tables, Fill&& fill) {
  std::vector<FilePiece*> pieces;
  for (FilePiece& piece : pieces_) {
    const ColumnSpec& spec = piece.column->spec();
    const Pass kind = !spec.per_snapshot           ? Pass::fixed
                      : spec.describes_snapshots() ? Pass::totals
                                                   : Pass::series;
    const auto owns = [&](ResultTable* table) {
      return std::ranges::any_of(table->columns(),
                                 [&](const ResultColumn& column) { return &column == piece.column; });
    };
    piece.written = 0;
    if (kind == which && spec.computed && std::ranges::any_of(tables, owns)) pieces.push_back(&piece);
  }
  fill([&] {
    for (FilePiece* piece : pieces) {
      if (piece->column->bytes().size() >= kFlushBytes) write_cells(*results_, *piece, snapshot);
    }
  });
  for (FilePiece* piece : pieces) {
    write_cells(*results_, *piece, snapshot);
    if (piece->written != piece->rows)
      throw std::logic_error("too few cells for " + piece->column->spec().path);
    if (which == Pass::fixed) piece->column->release();
  }
}

void ResultsWriter::describe(std::span<ResultTable* const> tables) {
  communicator_.together([&] {
    pass(Pass::fixed, 0, tables, [&](const auto& flush) {
      for (int place = 0; place < std::ssize(first_nodes_); ++place) {
        for (ResultTable* table : tables) table->describe(view(place));
        flush();
      }
    });
  });
}

void ResultsWriter::conclude(int snapshot, const SnapshotRecord& record,
                             std::span<ResultTable* const> tables) {
  communicator_.on_first([&] {
    pass(Pass::totals, snapshot, tables, [&](const auto&) {
      for (ResultTable* table : tables) table->conclude(record);
    });
  });
  results_->conclude(snapshot);
}

void ResultsWriter::write(int snapshot, const SnapshotRecord& record) {
  const Timed timed(seconds_);
  const UnobservableNodes unobservable(*estimator_);
  communicator_.together([&] {
    pass(Pass::series, snapshot, tables_, [&](const auto& flush) {
      std::size_t first = 0;
      for (int place = 0; place < std::ssize(first_nodes_); ++place) {
        AreaView area = view(place);
        const std::size_t channels = area.model().channels.size();
        const std::vector<char> marks = unobservable.of(area.solver);
        area.unobservable = marks;
        area.record = record;
        if (!record.samples.empty()) area.record.samples = record.samples.subspan(first, channels);
        if (!record.flags.empty()) area.record.flags = record.flags.subspan(first, channels);
        first += channels;
        for (ResultTable* table : tables_) table->record(area);
        flush();
      }
    });
  });
  conclude(snapshot, record, tables_);
}

void ResultsWriter::write_failure(int snapshot) {
  const Timed timed(seconds_);
  communicator_.on_first([&] {
    for (const FilePiece& piece : pieces_)
      write_blanks(piece, snapshot, 1,
                   [&](std::uint64_t cell, auto bytes) { results_->write(piece, cell, bytes); });
  });
  conclude(snapshot, {.outcome = {.status = Status::not_converged, .objective = kNaN}},
           std::span(tables_).last(1));
}

void ResultsWriter::add_timings(const Timings& timings) {
  std::vector<std::pair<std::string, double>> stages{{"read", timings.read},
                                                     {"setup", timings.setup},
                                                     {"solve", timings.solve},
                                                     {"statistics", timings.statistics},
                                                     {"write", seconds_}};
  stages.insert(stages.end(), timings.others.begin(), timings.others.end());
  for (const auto& [name, seconds] : stages) {
    const std::vector<double> by_rank = communicator_.gather(std::vector{seconds});
    add(Attribute{name, *std::ranges::max_element(by_rank), "timings"});
    whole_columns_.push_back({"timings/ranks/" + name, by_rank, "s"});
  }
  whole_columns_.push_back(
      {"timings/ranks/peak_memory", communicator_.gather(std::vector{peak_memory_bytes()}), "bytes"});
}

void ResultsWriter::finish(const Timings& timings) {
  describe(std::span(tables_).first(1));
  add_timings(timings);
  const Timed timed(seconds_);
  results_->publish(std::move(attributes_), std::move(whole_columns_));
}

}  // namespace mase::inline output
