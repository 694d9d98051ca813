#include "parameter_patch.hpp"

#include "matpower/patch_writer.hpp"
#include "opendss/patch_writer.hpp"
#include "opendss/reader.hpp"
#include "outputs.hpp"

namespace mase {

void ParameterPatch::declare(Options& options) {
  options.path("--patch", "FILE", path_,
               "OpenDSS Edit lines, or a corrected MATPOWER case (OUT_patch.dss or .m)");
}

void ParameterPatch::name(const std::filesystem::path& results, Inputs& inputs) {
  format_ = detect_format(inputs.network);
  if (format_ != NetworkFormat::opendss && format_ != NetworkFormat::matpower) {
    if (!path_.empty()) throw InputError("--patch needs the network's own OpenDSS or MATPOWER files");
    return;
  }
  if (path_.empty())
    path_ = results.parent_path() /
            (results.stem().string() + (format_ == NetworkFormat::opendss ? "_patch.dss" : "_patch.m"));
  if (is_same_output(path_, results))
    throw InputError(path_.string(), 0, "--patch and --output name the same file; choose another for one");
  inputs.will_write(path_);
}

void ParameterPatch::write(const Inputs& inputs, std::span<CorrectedParameter> parameters,
                           Notes& notes) const {
  if (path_.empty()) return;
  Notes told;
  std::string text;
  if (format_ == NetworkFormat::matpower) {
    const matpower::CaseFile file(inputs.network, told);
    matpower::to_file_units(file, parameters);
    text = matpower::patched_case(file, parameters, notes);
  } else {
    const Network network = parameters.empty()
                                ? Network()
                                : read_opendss(inputs.network, told, {inputs.readings_options.encoding});
    text = opendss::patch_script(network, parameters);
  }
  TextOutput file(path_);
  file.stream() << text;
  file.publish();
}

}  // namespace mase
