#include "opendss/reader.hpp"

#include <fmt/format.h>

#include <optional>

#include "opendss/interpreter.hpp"

namespace mase::inline inputs {
namespace {

/// `default_hertz` is what an earlier run left set.
Network run_model(const std::filesystem::path& path, Notes& notes, const OpenDssOptions& options,
                  std::optional<double> default_hertz) {
  const std::size_t earlier_notes = notes.size();
  opendss::Workspace workspace(notes, options.encoding, options.confine_to);
  std::optional<double> late_hertz;
  try {
    opendss::Interpreter interpreter(workspace, default_hertz);
    interpreter.run_file(path);
    if (!default_hertz) late_hertz = interpreter.late_frequency();
    if (!late_hertz) {
      Network network = interpreter.build_network();
      workspace.flush_notes();
      if (options.files_read != nullptr) *options.files_read = workspace.files();
      if (options.nameplates != nullptr) interpreter.list_nameplates(network, *options.nameplates);
      return network;
    }
  } catch (const InputError&) {
    workspace.flush_notes();  // What was passed over may be the cause.
    throw;
  }

  // OpenDSS keeps the default frequency from one run to the next, so a model that sets it after its circuit
  // works there from the second run on. That run repeats this one's notes.
  notes.resize(earlier_notes);
  notes.push_back(
      fmt::format("{}: DefaultBaseFrequency={} follows New Circuit, and is taken as if it came first",
                  path.string(), *late_hertz));
  return run_model(path, notes, options, late_hertz);
}

}  // namespace

Network read_opendss(const std::filesystem::path& path, Notes& notes, const OpenDssOptions& options) {
  return run_model(path, notes, options, std::nullopt);
}

}  // namespace mase::inline inputs
