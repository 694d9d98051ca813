#include "opendss/interpreter.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "opendss/circuit.hpp"
#include "opendss/editing.hpp"
#include "opendss/limits.hpp"
#include "opendss/network_builder.hpp"
#include "text/strings.hpp"

namespace mase::opendss {
namespace {

constexpr std::string_view kCommands =
    "new edit more m ~ select save show solve enable disable plot reset compile set dump open close redirect "
    "help quit ? next panel sample clear about calcvoltagebases setkvbase buildy get init export fileedit "
    "voltages currents powers seqvoltages seqcurrents seqpowers losses phaselosses cktlosses allocateloads "
    "formedit totals capacity classes userclasses zsc zsc10 zscrefresh ysc puvoltages varvalues varnames "
    "buscoords makebuslist makeposseq reduce interpolate alignfile top rotate vdiff summary distribute "
    "di_plot "
    "comparecases yearlycurves cd visualize closedi doscmd estimate reconductor _initsnap _solvenocontrol "
    "_samplecontrols _docontrolactions _showcontrolqueue _solvedirect _solvepflow addbusmarker uuids "
    "setloadandgenkv cvrtloadshapes nodediff rephase setbusxy updatestorage obfuscate latlongcoords "
    "batchedit "
    "pstcalc variable reprocessbuses clearbusmarkers relcalc var cleanup finishtimestep nodelist connect "
    "disconnect remove calcincmatrix calcincmatrix_o refine_buslevels calclaplacian exportoverloads "
    "exportvviolations zsc012 allpceatbus allpdeatbus totalpowers giscoords clearall comhelp newactor wait "
    "solveall abort clone guids addmarker";

std::string_view first_text(Scanner& parameters) {
  return parameters.next().value_or(Parameter()).text;
}

}  // namespace

Interpreter::Interpreter(Workspace& workspace, std::optional<double> default_hertz)
    : workspace_(&workspace), circuit_(std::make_unique<Circuit>(workspace)) {
  if (default_hertz) circuit_->options.default_hertz = circuit_->options.base_hertz = *default_hertz;
}

std::optional<double> Interpreter::late_frequency() const {
  const Options& options = circuit_->options;
  if (circuit_->name.empty() || options.default_hertz == options.first_hertz) return std::nullopt;
  return options.default_hertz;
}

Interpreter::~Interpreter() = default;

void Interpreter::run_file(const std::filesystem::path& path) {
  try {
    run_script(path, true);
  } catch (const Mistake& mistake) {
    throw InputError(path.string(), 0, mistake.what());
  }
}

Network Interpreter::build_network() {
  if (circuit_->name.empty()) {
    throw workspace_->error({}, "there is no New Circuit command; give the model's master file");
  }
  return NetworkBuilder(*circuit_, *workspace_).build();
}

void Interpreter::list_nameplates(const Network& network, Nameplates& plates) const {
  const auto add = [&](const Transformer& unit) {
    if (unit.element.valid())
      plates.transformers[std::string(network.element_names[unit.element])] = unit.plate;
  };
  for (const Transformer& unit : circuit_->transformers) add(unit);
  for (const Transformer& unit : circuit_->autotransformers) add(unit);
  std::map<const LineGeometry*, std::string_view> names;
  for (const LineGeometry& geometry : circuit_->line_geometries) {
    const std::string_view name = circuit_->line_geometries.names()[ObjectIndex(names.size())];
    names[&geometry] = name;
  }
  for (const Line& line : circuit_->lines) {
    if (const auto name = names.find(line.geometry()); name != names.end() && line.element.valid())
      plates.geometries[std::string(network.element_names[line.element])] = {std::string(name->second),
                                                                             line.rated_amps()};
  }
}

void Interpreter::run_script(const std::filesystem::path& path, bool stay_in_its_folder) {
  const std::int32_t file = workspace_->admit(path);
  if (std::find(running_.begin(), running_.end(), file) != running_.end()) {
    throw Mistake("'{}' includes itself, directly or through other files", path.string());
  }
  if (running_.size() >= kMostIncludeDepth)
    throw Mistake("files are nested beyond the limit of {}", kMostIncludeDepth);
  if (!seen_.insert(file).second && ++repeats_ > kMostRepeats) {
    throw Mistake("scripts are run again over the limit of {} times", kMostRepeats);
  }
  running_.push_back(file);
  const std::filesystem::path outer = std::exchange(workspace_->folder, path.parent_path());
  std::optional<Place> comment;  // Where the open block comment began.
  std::string lowered;
  workspace_->for_each_line(file, [&](std::string_view line) {
    line = trim(line);
    if (!comment && line.starts_with("/*")) comment = workspace_->place;
    if (comment) {
      if (line.find("*/") != std::string_view::npos) comment.reset();
    } else if (line.find('@') == std::string_view::npos) {
      run_line(line, lowered);
    } else {
      run_line(variables_.expand(line), lowered);
    }
    return !quit_;
  });
  if (comment) workspace_->note("this comment is never closed, and so hides the rest of its file", *comment);
  workspace_->line = workspace_->written = {};
  workspace_->folder = stay_in_its_folder ? path.parent_path() : outer;
  running_.pop_back();
}

void Interpreter::run_line(std::string_view written, std::string& lowered) {
  if (written.empty() || written[0] == '!') return;
  lowered = lower_case(written);
  workspace_->line = lowered;
  workspace_->written = written;
  if (lowered[0] == '~') {
    Scanner parameters(workspace_->line.substr(1));
    return run_more(parameters, *circuit_, *workspace_);
  }
  Scanner parameters(lowered);
  const auto first = parameters.next();
  if (!first) return;
  if (!first->name.empty() && first->name != "command")
    return run_assignment(*first, parameters, *circuit_, *workspace_);
  if (!first->text.empty()) run_command(first->text, parameters);
}

void Interpreter::run_command(std::string_view word, Scanner& parameters) {
  static const Vocabulary kWords(kCommands);
  const int command = kWords.find(word);
  if (command < 0) throw Mistake("'{}' is not an OpenDSS command; a comment starts with !", excerpt(word));
  Circuit& circuit = *circuit_;
  Workspace& workspace = *workspace_;
  switch (kWords.key(command)) {
    case "new"_key:
      return run_new(parameters, circuit, workspace);
    case "edit"_key:
      return run_edit(parameters, circuit, workspace);
    case "more"_key:
    case "m"_key:
      return run_more(parameters, circuit, workspace);
    case "batchedit"_key:
      return run_batch_edit(parameters, circuit, workspace);
    case "select"_key:
      return run_select(parameters, circuit);
    case "enable"_key:
      return run_enable(parameters, circuit, workspace, true);
    case "disable"_key:
      return run_enable(parameters, circuit, workspace, false);
    case "open"_key:
      return run_open(parameters, circuit, workspace, true);
    case "close"_key:
      return run_open(parameters, circuit, workspace, false);
    case "solve"_key:
      ++circuit.solutions;
      [[fallthrough]];
    case "set"_key:
      return set_options(parameters, circuit, workspace);
    case "redirect"_key:
      return run_script(workspace.locate(first_text(parameters)), false);
    case "compile"_key:
      return run_script(workspace.locate(first_text(parameters)), true);
    case "buscoords"_key:
      return read_coordinates(first_text(parameters), false, circuit.buses, workspace);
    case "latlongcoords"_key:
      return read_coordinates(first_text(parameters), true, circuit.buses, workspace);
    case "setbusxy"_key:
    case "setkvbase"_key:
      return set_bus_details(kWords.key(command), parameters, circuit.buses, workspace);
    default:
      return run_other_command(kWords.key(command), kWords.word(command), parameters);
  }
}

void Interpreter::run_other_command(Key command, std::string_view word, Scanner& parameters) {
  switch (command) {
    case "var"_key:
      return define_variables(parameters);
    case "clear"_key:
    case "clearall"_key:
      return clear();
    case "cd"_key:
      workspace_->folder = workspace_->locate(first_text(parameters));
      break;
    case "quit"_key:
      quit_ = true;
      break;
    case "calcvoltagebases"_key:
      for (BusList::Details& details : circuit_->buses.details) details.base_volts = 0;
      [[fallthrough]];
    case "buildy"_key:
      ++circuit_->solutions;
      break;
    case "reset"_key:  // Of all things, or of the controls; the rest are meters and logs.
      if (const std::string_view what = first_text(parameters); what.empty() || what[0] == 'c')
        reset_switches(*circuit_);
      break;
    case "makebuslist"_key:
    case "reprocessbuses"_key:
      break;
    case "doscmd"_key:
      return workspace_->note("a shell command was not run");
    case "allocateloads"_key:
    case "estimate"_key:
    case "makeposseq"_key:
    case "reconductor"_key:
    case "reduce"_key:
    case "remove"_key:
    case "rephase"_key:
    case "setloadandgenkv"_key:
      throw Mistake(
          "the command {} would change the model, and is not supported; run it in OpenDSS, then Save Circuit",
          word);
    default:
      workspace_->note(fmt::format("the command {} was passed over", word));
  }
}

void Interpreter::define_variables(Scanner& parameters) {
  while (const auto parameter = parameters.next()) {
    if (parameter->name.empty()) continue;
    variables_.define(parameter->name, workspace_->as_written(parameter->text), parameter->quoted);
  }
}

void Interpreter::clear() {
  const double hertz = circuit_->options.default_hertz;
  circuit_ = std::make_unique<Circuit>(*workspace_);
  circuit_->options.default_hertz = circuit_->options.base_hertz = hertz;
  variables_ = {};
}

}  // namespace mase::opendss
