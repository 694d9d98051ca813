#pragma once

#include "formats/formats.hpp"
#include "mase/v2.hpp"
#include "rank_partition.hpp"
#include "readings/frame.hpp"
#include "readings/reader.hpp"
#include "run.hpp"
#include "support/hashes.hpp"

namespace mase::api {

/// A network's files, as they were read.
struct ParsedNetwork {
  NetworkFormat format = NetworkFormat::opendss;
  Network network{};
  Readings sensors{};  ///< Only power-grid-model's files hold any.
  std::vector<InputFile> files{};
  std::vector<InputFile> area_file{};
  PartitionOptions areas{};
  std::optional<Partition> partition{};
};

/// The caller's tables as the reader of readings takes them. They point into the tables.
struct Frames {
  explicit Frames(const std::vector<v2::Table>& tables);

  std::vector<ReadingsFrame> frames;
  std::vector<std::vector<double>> integers;  ///< As numbers.
};

/// Of its headings and cells, so that a resumed run can tell whether it has changed.
InputFile hash_table(const v2::Table& table);

/// The reading of a run's network and readings, which must outlive it.
class Inputs {
 public:
  /// All ranks call it. It checks the options, and adds them to the run's.
  Inputs(Run& run, const v2::Network& network, const v2::Readings& readings, bool needs_readings = false);

  /// A file that the run will write, if it has a name. Reading refuses one that is an input.
  void will_write(const std::filesystem::path& output) { outputs_.push_back(output); }

  /// The whole problem, on the calling rank alone. Without readings it has one snapshot of no channels.
  Problem read();

  /// The network alone, with its partition, on the calling rank.
  std::shared_ptr<const ParsedNetwork> hold();

  /// The files and tables of readings, on a network that hold() gave.
  Readings read_series(const Network& network, Notes& notes);

  /// Writes a first layout of the files of readings, on the calling rank. It never replaces a file.
  void draft_layout(const std::filesystem::path& file);

  /// Ask for its text before reading. Only the rank that reads fills it.
  ReadingsAccount account;

  /// Each rank's partition, from text or from a prepared file. All ranks call it.
  /// From text, `whole` receives the first rank's problem if it is given. It must outlive the partition.
  RankPartition load(Problem* whole = nullptr);

  /// After read(): how its network was to be partitioned, for a workflow that changes the network.
  [[nodiscard]] const PartitionOptions& partition_options() const { return partition_options_; }

  [[nodiscard]] NetworkFormat format() const;
  [[nodiscard]] const v2::Network::State& network() const { return *network_; }

 private:
  void check_outputs() const;
  ParsedNetwork parse_network(const std::filesystem::path& updates);
  void read_areas(ParsedNetwork& parsed);
  ParsedNetwork read_text();
  Problem partitioned(ParsedNetwork parsed);

  Run& run_;
  std::shared_ptr<const v2::Network::State> network_;
  const v2::Readings& readings_;
  bool needs_readings_;
  std::shared_ptr<ReadingsOptions> readings_options_ = std::make_shared<ReadingsOptions>();
  Texts given_options_;
  std::vector<std::filesystem::path> outputs_;
  PartitionOptions partition_options_;
  Notes notes_;
};

}  // namespace mase::api

struct mase::v2::Network::State {
  std::filesystem::path file;
  NetworkOptions options;
  std::shared_ptr<void> temporary_folder{};  ///< Holds the file of a network that was given as text.
  std::shared_ptr<const api::ParsedNetwork> parsed{};  ///< On the rank that has read it.
  Notes notes{};
};
