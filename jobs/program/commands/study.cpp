#include "study.hpp"

#include <fmt/core.h>

#include <array>

#include "text/strings.hpp"

namespace mase {

// Each is defined in the file of its name, in studies/.
extern const CommandEntry kAccuracyStudy;
extern const CommandEntry kParametersStudy;
extern const CommandEntry kLossesStudy;
extern const CommandEntry kBadDataStudy;

namespace {

// clang-format off
constexpr std::array kStudies{
    &kAccuracyStudy,
    &kParametersStudy,
    &kLossesStudy,
    &kBadDataStudy,
};
// clang-format on

std::string study_names() {
  std::string names;
  for (const CommandEntry* study : kStudies)
    names += fmt::format("{}{}", names.empty() ? "" : ", ", study->name.substr(study->name.find(' ') + 1));
  return names;
}

/// What is left when the command line names no study.
class UnknownStudy final : public Subcommand {
 public:
  void declare(Options& options) override {
    const auto refuse = [](const std::string& name) {
      throw InputError(fmt::format("{} is not a study; write one of these straight after mase study: {}",
                                   quote(name), study_names()));
    };
    options.parsed("NAME", "", refuse, study_names() + "; see mase study NAME --help").required();
    options.parsed(
        "NETWORK", "", [](const std::string&) {}, "The network to simulate");
  }

  ExitStatus run(const Session& /*session*/) override { return ExitStatus::wrong_input; }
};

}  // namespace

const CommandEntry* find_study(std::span<const std::string> words) {
  if (words.size() < 2) return nullptr;
  for (const CommandEntry* study : kStudies) {
    if (study->name == words[0] + ' ' + words[1]) return study;
  }
  return nullptr;
}

extern const CommandEntry kStudyCommand{"study", "Measure a method by Monte Carlo draws",
                                        "mase study accuracy --help\n"
                                        "mpirun -n 4 mase study accuracy Master.dss --draws 100",
                                        make_command<UnknownStudy>};

}  // namespace mase
