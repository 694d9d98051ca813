#include "commands.hpp"

#include <fmt/format.h>

#include "options.hpp"
#include "studies/study.hpp"
#include "support/errors.hpp"
#include "terminal.hpp"

namespace mase::cli {
namespace {

using api::OptionTable;

/// NETWORK and READINGS, and the options that say how to read them.
struct InputArguments {
  std::filesystem::path file;
  v2::NetworkOptions options;
  v2::Readings readings;

  void declare(OptionTable& table, bool has_readings) {
    table
        .path("NETWORK", "", file,
              has_readings ? "OpenDSS, MATPOWER (.m, .mat), power-grid-model (.json) or prepared (.mase)"
                           : "OpenDSS, MATPOWER (.m, .mat) or power-grid-model (.json)")
        .required();
    api::declare(table, options);
    if (!has_readings) return;
    table.path("READINGS", "", readings.files, "CSV files; for power-grid-model, these or a file of updates");
    api::declare(table, readings.options);
  }
  [[nodiscard]] v2::Network network() const { return v2::Network(file, options); }
};

ExitStatus show(const v2::Results& results) {
  print(results.summary);
  return results.converged ? ExitStatus::success : ExitStatus::bad_snapshot;
}

template <class Options>
auto declared(OptionTable& table) {
  auto options = std::make_shared<Options>();
  api::declare(table, *options);
  return options;
}

template <class Options, auto kWorkflow>
Action on_readings(OptionTable& table) {
  const auto options = declared<Options>(table);
  const auto given = std::make_shared<InputArguments>();
  given->declare(table, true);
  return [=](v2::Context context) {
    // The last pass of parameters goes over the snapshots too, but it cannot be resumed.
    ProgressLog log(context, std::is_same_v<Options, v2::EstimateOptions> ||
                                 std::is_same_v<Options, v2::DiagnoseOptions>);
    return show(kWorkflow(given->network(), given->readings, *options, context));
  };
}

template <class Options>
Action on_network(OptionTable& table) {
  const auto options = declared<Options>(table);
  const auto given = std::make_shared<InputArguments>();
  given->declare(table, false);
  return [=](v2::Context context) {
    ProgressLog log(context, true);
    if constexpr (std::is_same_v<Options, v2::SimulateOptions>) {
      return show(v2::simulate(given->network(), *options, context));
    } else {
      return show(v2::powerflow(given->network(), *options, context));
    }
  };
}

Action generate(OptionTable& table) {
  return [options = declared<v2::GenerateOptions>(table)](const v2::Context& context) {
    return show(v2::generate(*options, context));
  };
}

Action export_table(OptionTable& table) {
  const auto given = std::make_shared<std::tuple<std::filesystem::path, std::string, std::optional<int>>>();
  auto& [file, name, snapshot] = *given;
  table.path("RESULTS", "", file, "A results file, complete or partial").required();
  table.text("TABLE", "", name, "A group, such as snapshots, nodes, measurements, branches, loads or areas")
      .required();
  table.number("--snapshot", snapshot, {0}, "Only this snapshot, counted from 0");
  return [given](const v2::Context&) {
    const v2::Results results = v2::open_results(std::get<0>(*given));
    for (const std::string& note : results.export_csv(std::get<1>(*given), std::get<2>(*given), print))
      tell("note: " + note);
    return ExitStatus::success;
  };
}

Action report(OptionTable& table) {
  const auto file = std::make_shared<std::filesystem::path>();
  table.path("RESULTS", "", *file, "A results file, complete or partial").required();
  return [file, options = declared<v2::ReportOptions>(table)](const v2::Context&) {
    const std::size_t bytes = v2::open_results(*file).report(*options).size();
    print(fmt::format("Wrote {} ({:.1f} MB)\n", options->output.string(), 1e-6 * double(bytes)));
    return ExitStatus::success;
  };
}

template <auto kMake>
Action study(OptionTable& table) {
  const std::shared_ptr<Study> chosen = kMake();
  const auto given = std::make_shared<InputArguments>();
  chosen->declare(table);
  given->declare(table, false);
  return [=](const v2::Context& context) {
    chosen->run(given->network(), context, print);
    return ExitStatus::success;
  };
}

/// What is left when the command line names no study.
Action unknown_study(OptionTable& table) {
  static const std::string kNames = "accuracy, parameters, losses, bad-data";
  const auto unused = std::make_shared<std::string>();
  table.text("NAME", "", *unused, kNames + "; see mase study NAME --help")
      .required()
      .then([](const auto& name) {
        throw InputError(quote(name) +
                         " is not a study; write one of these straight after mase study: " + kNames);
      });
  table.text("NETWORK", "", *unused, "The network to simulate");
  return [unused](const v2::Context&) { return ExitStatus::wrong_input; };
}

constexpr Command kCommands[] = {
    {"estimate", "Estimate the state of a network from its readings",
     "mase estimate Master.dss measurements.csv -o out.h5\n"
     "mase estimate Master.dss measurements.csv --bad-data correct -o out.h5\n"
     "mpirun -n 18 mase estimate Master.dss scada.csv meters.csv --every 1m --max-age 15m -o day.h5\n"
     "srun mase estimate city.mase -o city.h5 --time-limit 3h50m --resume",
     on_readings<v2::EstimateOptions, v2::estimate>},
    {"diagnose", "Mend the records, calibrate the meters, and list where energy is stolen",
     "mase diagnose Master.dss week.csv -o out.h5\n"
     "mpirun -n 8 mase diagnose Master.dss scada.csv meters.csv --every 30m -o out.h5\n"
     "mase export out.h5 suspects",
     on_readings<v2::DiagnoseOptions, v2::diagnose>},
    {"losses", "Find non-technical losses, and list where to inspect",
     "mase losses Master.dss meters.csv -o losses.h5\n"
     "mpirun -n 8 mase losses Master.dss scada.csv meters.csv --every 1h -o losses.h5\n"
     "mase export losses.h5 suspects",
     on_readings<v2::LossesOptions, v2::losses>},
    {"check", "Say what was read, and what is de-energised, unobservable or critical; or prove results whole",
     "mase check Master.dss\nmase check Master.dss day.csv --snapshot 12 --all\nmase check out.h5",
     on_readings<v2::CheckOptions, v2::check>},
    {"parameters", "Find and correct wrong impedances, lengths, taps, capacitor states and phases",
     "mase parameters Master.dss day.csv -o out.h5 --patch corrections.dss\n"
     "mpirun -n 4 mase parameters case14.m flows.csv --no-pseudo --method castillo -o out.h5",
     on_readings<v2::ParametersOptions, v2::parameters>},
    {"areas", "List a network's areas, their boundaries and their ranks",
     "mase areas Master.dss --ranks 4\nmase areas Master.dss --csv > areas.csv",
     on_readings<v2::AreasOptions, v2::areas>},
    {"prepare", "Store a network and its readings in a form from which each rank reads only its share",
     "mase prepare Master.dss day.csv --every 15m -o day.mase\nmpirun -n 64 mase estimate day.mase -o day.h5",
     on_readings<v2::PrepareOptions, v2::prepare>},
    {"powerflow", "Run a load flow, with the regulator and capacitor controls",
     "mase powerflow Master.dss -o flow.h5 --write-settings settings.csv\n"
     "mase powerflow Master.dss --settings settings.csv --time 18:30 -o evening.h5\n"
     "mpirun -n 4 mase powerflow Master.dss --every 15m -o day.h5",
     on_network<v2::PowerflowOptions>},
    {"simulate", "Make noisy readings, and the truth behind them, from load flows",
     "mase simulate Master.dss -o case\n"
     "mase simulate Master.dss --gross-errors 5 --gross-sigmas 10:20 --seed 7 -o case\n"
     "mase simulate Master.dss --flaws field --without partial sampled-voltage -o field\n"
     "mpirun -n 4 mase simulate city/Master.dss --snapshots 24 --unmetered lights --theft-share 0.01 -o day",
     on_network<v2::SimulateOptions>},
    {"study", "Measure a method by Monte Carlo draws",
     "mase study accuracy --help\nmpirun -n 4 mase study accuracy Master.dss --draws 100", unknown_study},
    {"generate", "Write a synthetic utility network as OpenDSS files",
     "mase generate --preset londrina -o city\nmase generate --preset londrina --scale 0.1 --seed 7 -o town",
     generate},
    {"export", "Print a group of the results as CSV",
     "mase export out.h5 nodes > nodes.csv\nmase export day.h5 branches/conductors --snapshot 12 | head",
     export_table, false},
    {"report", "Show the results as one self-contained HTML page",
     "mase report out.h5 -o report.html\nmase report day.h5 --min-voltage 0.92 --max-unbalance 3 -o day.html",
     report, false},
    {"study accuracy",
     "Measure the errors of the estimate against a load flow, beside those of Massignan et al. (2019)",
     "mpirun -n 4 mase study accuracy Master.dss\n"
     "mase study accuracy Master.dss --plan heads --pmus 3 --coordination exact --draws 500",
     study<make_accuracy_study>},
    {"study parameters", "Repeat the four tests of Castillo et al. (2012) on IEEE 14, with both methods",
     "mpirun -n 4 mase study parameters case14.m --draws 100", study<make_parameter_study>},
    {"study losses", "Count the thefts that each method finds, beside the rates of Garcia (2022)",
     "mpirun -n 4 mase study losses Master.dss\n"
     "mase study losses Master.dss --method search --no-transformer-meters --snapshots 24 --impedance-error "
     "10",
     study<make_loss_study>},
    {"study bad-data", "Measure how many gross errors each method finds, beside Braunstein (2016)",
     "mpirun -n 4 mase study bad-data IEEE123Master.dss\n"
     "mase study bad-data Master.dss --errors 3 --sigmas 8 --default-only --draws 1000",
     study<make_bad_data_study>}};

}  // namespace

std::span<const Command> commands() {
  return kCommands;
}

}  // namespace mase::cli
