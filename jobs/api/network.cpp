#include <unistd.h>

#include "inputs.hpp"
#include "outputs.hpp"

namespace mase::v2 {
namespace {

/// A prepared file is left to each run, in which every rank reads its own part.
Network read_once(api::Run& run, Network network) {
  const Readings none;
  api::Inputs inputs(run, network, none);
  run.world.on_first([&] {
    if (inputs.format() != NetworkFormat::prepared) network.state->parsed = inputs.hold();
  });
  network.state->notes = run.finish("").notes;
  return network;
}

std::string without(std::string text, const std::string& part) {
  for (std::size_t at = 0; (at = text.find(part, at)) != std::string::npos;) text.erase(at, part.size());
  return text;
}

}  // namespace

Network::Network(std::filesystem::path file, NetworkOptions options)
    : state(std::make_shared<State>(State{std::move(file), std::move(options)})) {}

const std::vector<std::string>& Network::notes() const {
  return state->notes;
}

Network read_network(const std::filesystem::path& file, const NetworkOptions& options,
                     const Context& context) {
  return api::conduct(context, options,
                      [&](api::Run& run) { return read_once(run, Network(file, options)); });
}

// The readers take files, so the text becomes one, in a folder that messages do not name.
Network parse_network(std::string_view text, const std::string& name, const NetworkOptions& options,
                      const Context& context) {
  namespace fs = std::filesystem;
  std::string folder = (fs::temp_directory_path() / "mase-XXXXXX").string();
  Context brief = context;
  if (context.on_message)
    brief.on_message = [&](const std::string& line) { context.on_message(without(line, folder + '/')); };
  return api::conduct(brief, options, [&](api::Run& run) {
    Network network("", options);
    run.world.together([&] {
      if (name.empty() || fs::path(name).filename() != name)
        throw mase::InputError("the name of a network's text is that of a file, such as feeder.dss");
      if (mkdtemp(folder.data()) == nullptr) throw std::runtime_error(folder + ": cannot make this folder");
      network.state->temporary_folder.reset(static_cast<char*>(nullptr), [folder](char*) {
        std::error_code ignored;
        fs::remove_all(folder, ignored);
      });
      network.state->file = fs::path(folder) / name;
      api::write_text(network.state->file, text);
    });
    run.world.broadcast(folder);
    try {
      read_once(run, network);
    } catch (const SharedFailure& failure) {
      throw SharedFailure(without(failure.what(), folder + '/'), failure.is_input());
    }
    for (std::string& note : network.state->notes) note = without(note, folder + '/');
    return network;
  });
}

}  // namespace mase::v2
