#include "command.hpp"
#include "results/csv_export.hpp"

namespace mase {
namespace {

class Export final : public Subcommand {
 public:
  void declare(Options& options) override {
    options.argument("RESULTS", results_, "A results file, complete or partial");
    options.argument("TABLE", table_,
                     "A group, such as snapshots, nodes, measurements, branches, loads or areas");
    options.number("--snapshot", snapshot_, {.least = 0}, "Only this snapshot, counted from 0");
  }

  ExitStatus run(const Session& session) override {
    session.world.on_first([&] {
      Notes notes;
      export_csv(ResultsFile(results_), table_, snapshot_, notes,
                 [&](std::string_view text) { return session.print(text); });
      session.tell(notes);
    });
    return ExitStatus::success;
  }

 private:
  std::filesystem::path results_;
  std::string table_;
  std::optional<int> snapshot_;
};

}  // namespace

extern const CommandEntry kExportCommand{"export", "Print a group of the results as CSV",
                                         "mase export out.h5 nodes > nodes.csv\n"
                                         "mase export day.h5 branches/conductors --snapshot 12 | head",
                                         make_command<Export>};

}  // namespace mase
