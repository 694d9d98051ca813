#include "power_grid_model/power_grid_model_reader.hpp"

#include <fmt/format.h>

#include <cmath>

#include "power_grid_model/builders.hpp"
#include "text/strings.hpp"

namespace mase::inline inputs {

PowerGridModelCase read_power_grid_model(const std::filesystem::path& path, Notes& notes,
                                         const PowerGridModelOptions& options) {
  if (!std::isfinite(options.hertz) || options.hertz <= 0) {
    throw InputError(fmt::format("the frequency is {} Hz and must be above 0", options.hertz));
  }
  const pgm::JsonFile file(path, "input");
  if (file.dataset_count() > 1) throw InputError(path.string(), 0, "an input holds one network, not a batch");
  std::optional<pgm::JsonFile> updates;
  if (!options.updates.empty()) updates.emplace(options.updates, "update");

  pgm::Dataset input = file.read(0);
  pgm::Inventory inventory(input);
  pgm::BuiltNetwork built = pgm::build_network(input, inventory, options.balanced, options.hertz, notes);
  if (built.network.sources.empty()) throw InputError(path.string(), 0, "the network has no source; add one");
  built.network.name = lower_case(path.stem().string());
  Readings readings = pgm::build_readings(input, std::move(inventory), built, std::move(updates), notes);
  pgm::note_unread_attributes(input, notes);
  return {std::move(built.network), std::move(readings)};
}

}  // namespace mase::inline inputs
