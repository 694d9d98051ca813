#include <array>

#include "command.hpp"

namespace mase {

// Each is defined in the file of its name.
extern const CommandEntry kAreasCommand;
extern const CommandEntry kCheckCommand;
extern const CommandEntry kEstimateCommand;
extern const CommandEntry kExportCommand;
extern const CommandEntry kGenerateCommand;
extern const CommandEntry kLossesCommand;
extern const CommandEntry kPowerflowCommand;
extern const CommandEntry kParametersCommand;
extern const CommandEntry kPrepareCommand;
extern const CommandEntry kReportCommand;
extern const CommandEntry kSimulateCommand;
extern const CommandEntry kStudyCommand;

std::span<const CommandEntry* const> commands() {
  // clang-format off
  static constexpr std::array kCommands{
      &kEstimateCommand,
      &kLossesCommand,
      &kCheckCommand,
      &kParametersCommand,
      &kAreasCommand,
      &kPrepareCommand,
      &kPowerflowCommand,
      &kSimulateCommand,
      &kStudyCommand,
      &kGenerateCommand,
      &kExportCommand,
      &kReportCommand,
  };
  // clang-format on
  return kCommands;
}

}  // namespace mase
