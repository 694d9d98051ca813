#include <fmt/core.h>

#include "command.hpp"
#include "generator/city_generator.hpp"
#include "summary.hpp"

namespace mase {
namespace {

enum class Preset : std::uint8_t { londrina };

class Generate final : public Subcommand {
 public:
  void declare(Options& options) override {
    options.path("-o,--output", "DIR", folder_, "The folder for Master.dss and the files that it names")
        .required();
    options.choice("--preset", preset_, {{"londrina", Preset::londrina}},
                   "The city whose published counts it has");
    options.number("--scale", city_.scale, {CityOptions::kLeastScale, CityOptions::kMostScale},
                   "Multiplies the counts");
    options.number("--seed", city_.seed, "Another seed gives another city");
  }

  ExitStatus run(const Session& session) override {
    CityCounts city;
    session.world.on_first([&] { city = generate_city(city_, folder_); });
    session.print(
        summary_line("Synthetic", fmt::format("{}, {}, {}, {}", counted(city.substations, "substation"),
                                              counted(city.feeders, "feeder"),
                                              counted(city.transformers, "distribution transformer"),
                                              counted(city.consumers, "low-voltage consumer"))) +
        summary_line("Size", fmt::format("{}, {}", counted(city.primary_nodes, "primary node"),
                                         counted(city.secondary_nodes, "secondary node"))) +
        summary_line("Network", (folder_ / "Master.dss").string()));
    return ExitStatus::success;
  }

 private:
  std::filesystem::path folder_;
  Preset preset_ = Preset::londrina;
  CityOptions city_;
};

}  // namespace

extern const CommandEntry kGenerateCommand{"generate", "Write a synthetic utility network as OpenDSS files",
                                           "mase generate --preset londrina -o city\n"
                                           "mase generate --preset londrina --scale 0.1 --seed 7 -o town",
                                           make_command<Generate>};

}  // namespace mase
