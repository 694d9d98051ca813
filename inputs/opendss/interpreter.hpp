#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "network/network.hpp"
#include "opendss/scanner.hpp"
#include "opendss/variables.hpp"
#include "opendss/vocabulary.hpp"
#include "opendss/workspace.hpp"

namespace mase::opendss {

struct Circuit;
struct Nameplates;

/// Runs a script's commands, in order, on a circuit.
class Interpreter {
 public:
  /// `default_hertz` stands for what an earlier run left set.
  explicit Interpreter(Workspace& workspace, std::optional<double> default_hertz = {});
  ~Interpreter();
  Interpreter(const Interpreter&) = delete;
  Interpreter& operator=(const Interpreter&) = delete;

  void run_file(const std::filesystem::path& path);

  /// The default frequency, if the script changed it after it began its circuit.
  [[nodiscard]] std::optional<double> late_frequency() const;

  /// Once, after the script.
  Network build_network();

  /// Of the network that it has built.
  void list_nameplates(const Network& network, Nameplates& plates) const;

 private:
  void run_script(const std::filesystem::path& path, bool stay_in_its_folder);
  void run_line(std::string_view written, std::string& lowered);
  void run_command(std::string_view word, Scanner& parameters);
  void run_other_command(Key command, std::string_view word, Scanner& parameters);
  void define_variables(Scanner& parameters);
  void clear();

  Workspace* workspace_;
  std::unique_ptr<Circuit> circuit_;
  Variables variables_;
  std::vector<std::int32_t> running_;  ///< The files that are open, outermost first.
  std::set<std::int32_t> seen_;
  int repeats_ = 0;
  bool quit_ = false;
};

}  // namespace mase::opendss
