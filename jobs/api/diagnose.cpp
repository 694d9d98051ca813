#include <algorithm>

#include "diagnosis_run.hpp"
#include "outputs.hpp"
#include "patch_file.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

void name_outputs(Inputs& inputs, v2::DiagnoseOptions& options) {
  if (options.resume && options.output.empty()) throw InputError("--resume needs an --output");
  options.patch = name_patch(inputs.format(), options.patch, options.output);
  options.calibration = name_beside(options.output, "--calibration", options.calibration, "_calibration.csv");
  if (is_same_output(options.patch, options.calibration))
    throw InputError(options.patch.string(), 0,
                     "--patch and --calibration name the same file; choose another for one");
  for (const std::filesystem::path& output : {options.output, options.patch, options.calibration})
    inputs.will_write(output);
}

v2::Results run_diagnosis(Run& run, Inputs inputs, const v2::DiagnoseOptions& options) {
  DiagnosisRun diagnosis{run, inputs, options};
  run.world.on_first([&] { name_outputs(inputs, diagnosis.options); });
  {
    const Timed timed(run.timings.read);
    run.world.on_first([&] { diagnosis.problem = inputs.read(); });
  }
  run.report({v2::Progress::Stage::reading});
  DiagnosisCheckpoints checkpoints(run, options.output, options.resume);
  if (const EarlierRun& earlier = checkpoints.earlier(); earlier.complete) {
    run.tell(options.output.string() + " is complete already");
    const auto converged = std::ranges::count(earlier.statuses, Status::converged);
    return run.finish(file_line("Results", options.output), converged == std::ssize(earlier.statuses),
                      options.output);
  }
  diagnosis.find(checkpoints.zones());
  return diagnosis.write(checkpoints);
}

}  // namespace
}  // namespace mase::api

mase::v2::Results mase::v2::diagnose(const Network& network, const Readings& readings,
                                     const DiagnoseOptions& options, const Context& context) {
  return api::conduct(context, options, [&](api::Run& run) {
    return api::run_diagnosis(run, {run, network, readings, true}, options);
  });
}
