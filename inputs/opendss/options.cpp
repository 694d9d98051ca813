#include "opendss/options.hpp"

#include "opendss/circuit.hpp"

namespace mase::opendss {
namespace {

constexpr std::string_view kOptions =
    "type element hour sec year frequency stepsize mode random number time class object circuit editor "
    "tolerance maxiterations h loadmodel loadmult normvminpu normvmaxpu emergvminpu emergvmaxpu %mean "
    "%stddev "
    "ldcurve %growth genkw genpf capkvar addtype allowduplicates zonelock ueweight lossweight ueregs "
    "lossregs "
    "voltagebases algorithm trapezoidal autobuslist controlmode tracecontrol genmult defaultdaily "
    "defaultyearly allocationfactors cktmodel pricesignal pricecurve terminal basefrequency harmonics "
    "maxcontroliter bus datapath keeplist reduceoption demandinterval %normal diverbose casename markercode "
    "nodewidth log recorder overloadreport voltexceptionreport cfactors showexport numallociterations "
    "defaultbasefrequency markswitches switchmarkercode daisysize marktransformers transmarkercode "
    "transmarkersize loadshapeclass earthmodel querylog markcapacitors markregulators markpvsystems "
    "markstorage capmarkercode regmarkercode pvmarkercode storemarkercode capmarkersize regmarkersize "
    "pvmarkersize storemarkersize neglectloady markfuses fusemarkercode fusemarkersize markreclosers "
    "reclosermarkercode reclosermarkersize registryupdate markrelays relaymarkercode relaymarkersize "
    "processtime totaltime steptime sampleenergymeters miniterations dssvisualizationtool keepload zmag "
    "seasonrating seasonsignal linetypes eventlogdefault longlinecorrection showreports numcpus numcores "
    "numactors activeactor cpu actorprogress parallel concatenatereports numanodes";

TimeMode parse_mode(std::string_view text) {
  if (text.starts_with('y')) return TimeMode::yearly;
  if (text.starts_with("du")) return TimeMode::duty;
  return text == "d" || text.starts_with("da") ? TimeMode::daily : TimeMode::snapshot;
}

void set_for_all_loads(Key property, const Value& value, Circuit& circuit) {
  for (Load& load : circuit.loads) load.set(property, value, circuit);
}

void set_data_path(const Value& value) {
  Workspace& workspace = value.workspace();
  try {
    workspace.folder = workspace.locate(value.text());
  } catch (const Mistake&) {
    workspace.note("the datapath does not exist here and was passed over");
  }
}

void set_option(Key option, const Value& value, Circuit& circuit) {
  Options& options = circuit.options;
  switch (option) {
    case "defaultbasefrequency"_key:
      options.default_hertz = value.positive();
      [[fallthrough]];
    case "basefrequency"_key:
      options.base_hertz = value.positive();
      [[fallthrough]];
    case "frequency"_key:
      options.hertz = value.positive();
      break;
    case "earthmodel"_key:
      options.earth_model = parse_earth_model(value);
      break;
    case "mode"_key:
      options.mode = parse_mode(value.text());
      reset_switches(circuit);
      break;
    case "loadmult"_key:
      options.load_multiplier = value.number();
      break;
    case "genmult"_key:
      options.generation_multiplier = value.number();
      break;
    case "pricesignal"_key:
      options.price = value.number();
      break;
    case "year"_key:
      options.year = value.integer(0, 10'000);
      break;
    case "%growth"_key:
      options.growth = 1 + value.number() / 100;
      break;
    case "loadmodel"_key:
      options.loads_as_admittances = value.text().starts_with('a');
      break;
    case "allowduplicates"_key:
      options.duplicates_allowed = value.yes();
      break;
    case "controlmode"_key:
      options.controls_on = !value.text().starts_with('o');
      break;
    case "maxcontroliter"_key:
      options.control_iterations = value.integer(0, 1'000'000'000);
      break;
    case "allocationfactors"_key:
      set_for_all_loads("allocationfactor"_key, value, circuit);
      break;
    case "cfactors"_key:
      set_for_all_loads("cfactor"_key, value, circuit);
      break;
    case "datapath"_key:
      set_data_path(value);
      break;
    case "type"_key:
    case "class"_key:
      circuit.active_class = &circuit.class_named(value.text());
      circuit.active_object = {};
      break;
    case "element"_key:
    case "object"_key:
      circuit.select(value.text());
      break;
    case "voltagebases"_key:
      options.base_line_volts = value.numbers();
      for (double& volts : options.base_line_volts) volts *= 1000;
      break;
    case "cktmodel"_key:
      if (value.text().starts_with('p')) throw Mistake("a positive-sequence circuit is not supported");
      break;
    case "longlinecorrection"_key:
      if (value.yes()) throw Mistake("the long-line correction is not supported");
      break;
    default:
      break;
  }
}

}  // namespace

void set_options(Scanner& parameters, Circuit& circuit, Workspace& workspace) {
  static const Vocabulary kWords(kOptions);
  int option = -1;
  while (const auto parameter = parameters.next()) {
    if (parameter->text.empty()) break;
    option = parameter->name.empty() ? option + 1 : kWords.find(parameter->name);
    if (option < 0 || option >= kWords.size()) {
      throw Mistake("'{}' is not an option of Set",
                    excerpt(parameter->name.empty() ? parameter->text : parameter->name));
    }
    try {
      set_option(kWords.key(option), Value(*parameter, workspace), circuit);
    } catch (const Mistake& mistake) {
      throw Mistake("Set {}: {}", kWords.word(option), mistake.what());
    }
  }
}

}  // namespace mase::opendss
