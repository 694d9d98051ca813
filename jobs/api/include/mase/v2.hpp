#pragma once

// The public API of mase, described in docs/reference/library.md. It needs only C++17's standard library.
//
// A program that uses mase::v2 as documented will compile, and mean the same, with every later release.
// Releases may add functions, enumerators, tables, columns, and members at the end of a struct.
//
// All ranks of a communicator make each call that takes a Context, with the same options, and all get the
// whole answer. Only the first rank's files and tables are read. Make one call at a time in a process.

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string_view>
#include <variant>

#include "mase/v2_options.hpp"

namespace mase::v2 {

/// The library's release, as "major.minor.patch".
[[nodiscard]] std::string version();

/// A failure that all ranks get together, such as a full disk. Another exception may reach one rank alone.
struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A fault in a file, a table, an option or an argument.
struct InputError : Error {
  using Error::Error;
};

/// The run ended early, at its time limit or by Context::on_progress. The message says how far it came.
struct Stopped : Error {
  using Error::Error;
};

/// The ranks that share a run. MPI starts at the first use, unless the caller has started it.
struct Communicator {
  /// MPI_Comm_c2f() of the caller's, or mpi4py's py2f(). Empty: all ranks, or this process without mpirun.
  std::optional<int> handle{};

  [[nodiscard]] static Communicator self();
  [[nodiscard]] int rank() const;
  [[nodiscard]] int size() const;
};

struct Progress {
  enum class Stage : std::uint8_t {
    reading,    ///< The inputs have been read.
    snapshots,  ///< Before the first snapshot is solved, and after each.
    search,     ///< losses, parameters or a hold-out check come to snapshot `done`, in each pass.
    passes,     ///< parameters has ended pass `done`, with `found` causes so far.
    zones,      ///< diagnose has done `done` zones of its round `found`.
  };
  Stage stage = Stage::reading;
  int done = 0;
  int total = 0;  ///< 0 where it is not known.
  int found = 0;
};

/// Where a call runs, and who hears of it.
struct Context {
  Communicator communicator{};

  /// Called on each rank that has one. To stop all ranks, throw on any: Stopped("the user's request") gives
  /// the cause. Another exception leaves the call on its own rank, and the others get Stopped.
  std::function<void(const Progress&)> on_progress{};

  /// Called on the first rank with each note and warning as it arises, as the program words it.
  std::function<void(const std::string&)> on_message{};

  bool with_tables = true;     ///< False saves a caller who reads only the summary the cost of the tables.
  std::string command_line{};  ///< For the results' attribute of that name.
  std::optional<std::string> options_text{};  ///< For "options"; by default, those not at their defaults.
};

/// The contiguous cells of a column. Copies share them, and keep them alive.
struct Column {
  enum class Type : std::uint8_t {
    real,        ///< double; NaN is blank.
    integer,     ///< std::int32_t.
    text,        ///< std::int32_t, a place in `categories`; -1 is blank.
    local_time,  ///< Of readings: std::int64_t, microseconds since 1970 on a wall clock; the least is blank.
    utc_time,    ///< Likewise, of instants.
  };
  std::string name{};
  Type type = Type::real;
  std::size_t size = 0;
  std::shared_ptr<const void> cells{};
  std::vector<std::string> categories{};  ///< In results, no two are equal.
  std::string units{};

  [[nodiscard]] static Column of_numbers(std::string name, std::vector<double> numbers);
  [[nodiscard]] static Column of_texts(std::string name, const std::vector<std::string>& texts);

  [[nodiscard]] double number(std::size_t row) const;     ///< Of a real or an integer column.
  [[nodiscard]] std::string text(std::size_t row) const;  ///< Of a text column; empty for a blank.
};

/// Columns of one length: a table of results, or readings under the headings that a CSV file would have.
struct Table {
  std::string name{};
  std::vector<Column> columns{};

  [[nodiscard]] std::size_t rows() const { return columns.empty() ? 0 : columns.front().size; }
  [[nodiscard]] const Column& operator[](std::string_view column) const;
};

/// Files and tables that are read as one series.
struct Readings {
  std::vector<std::filesystem::path> files{};
  std::vector<Table> tables{};
  ReadingsOptions options{};
};

/// A network in any format that the program reads, or a prepared file. Copies share it.
class Network {
 public:
  /// Only names the file, which each run then reads. read_network() reads it once for many runs.
  explicit Network(std::filesystem::path file, NetworkOptions options = {});

  /// What read_network() or parse_network() passed over or assumed.
  [[nodiscard]] const std::vector<std::string>& notes() const;

  struct State;  ///< Internal, as is each State below.
  std::shared_ptr<State> state;
};

[[nodiscard]] Network read_network(const std::filesystem::path& file, const NetworkOptions& options = {},
                                   const Context& context = {});

/// `text` is what a file called `name`, such as "feeder.dss", would hold. It names others by absolute paths.
[[nodiscard]] Network parse_network(std::string_view text, const std::string& name,
                                    const NetworkOptions& options = {}, const Context& context = {});

/// What a run gave. Copies share it. Its functions use no MPI, so one rank may call them alone.
class Results {
 public:
  std::string summary{};             ///< What the program prints.
  std::vector<std::string> notes{};  ///< What was passed over or assumed, and warnings.
  bool converged = true;             ///< Whether every snapshot did.

  [[nodiscard]] std::vector<std::string> table_names() const;

  /// The rows and columns of `mase export`, or those of one snapshot, or some columns. If none of the chosen
  /// columns varies with time, each element has one row.
  [[nodiscard]] Table table(std::string_view name, std::optional<int> snapshot = {},
                            const std::vector<std::string>& columns = {}) const;

  [[nodiscard]] std::map<std::string, std::variant<int, double, std::string>> attributes(
      std::string_view table = "/") const;

  /// Gives the text of `mase export` to `write` piece by piece, until it returns false. Returns notes.
  std::vector<std::string> export_csv(std::string_view table, std::optional<int> snapshot,
                                      const std::function<bool(std::string_view)>& write) const;

  /// The page of `mase report`. It is also written to the options' output, if there is one.
  std::string report(const ReportOptions& options = {}) const;

  struct State;
  std::shared_ptr<const State> state{};
};

/// Opens a results file, complete or partial. A table is read when it is asked for.
[[nodiscard]] Results open_results(const std::filesystem::path& file);

// The commands of docs/reference/commands.md. Without an output the tables are kept in memory; with one they
// are read from it on demand.
Results estimate(const Network&, const Readings&, const EstimateOptions& = {}, const Context& = {});
Results diagnose(const Network&, const Readings&, const DiagnoseOptions& = {}, const Context& = {});
Results parameters(const Network&, const Readings&, const ParametersOptions& = {}, const Context& = {});
Results losses(const Network&, const Readings&, const LossesOptions& = {}, const Context& = {});
Results prepare(const Network&, const Readings&, const PrepareOptions&, const Context& = {});
Results generate(const GenerateOptions&, const Context& = {});

/// `settings` are tables that act as the file of --settings does.
Results powerflow(const Network&, const PowerflowOptions& = {}, const Context& = {},
                  const std::vector<Table>& settings = {});

/// The truth's tables, with "readings", which serves as Readings, "thefts" and "gross_errors".
Results simulate(const Network&, const SimulateOptions& = {}, const Context& = {});

/// Has the table "findings".
Results check(const Network&, const Readings& = {}, const CheckOptions& = {}, const Context& = {});

/// Has the tables "areas" and "buses".
Results areas(const Network&, const Readings& = {}, const AreasOptions& = {}, const Context& = {});

/// Estimates snapshots one at a time, each from the last, and keeps the areas' solvers between them. All
/// ranks construct it, make each estimate and destroy it together. After an Error it still works.
class Estimator {
 public:
  /// `readings` may be empty. The options must name no output.
  explicit Estimator(const Network& network, const Readings& readings = {},
                     const EstimateOptions& options = {}, const Context& context = {});

  /// The last snapshot of readings that have just arrived. A tap or a state holds until it is given again;
  /// any other reading serves this call alone. A meter that was never seen makes the solvers start afresh.
  Results estimate(const Readings& arrived);

  /// A snapshot of the readings that were given last, by its place in times().
  Results estimate(std::size_t snapshot);
  [[nodiscard]] std::vector<std::string> times() const;

  /// Results of no snapshot: the notes of reading, and the columns that do not vary with time.
  [[nodiscard]] const Results& contents() const;

  struct State;
  std::shared_ptr<State> state;
};

}  // namespace mase::v2
