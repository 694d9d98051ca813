#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "communicator.hpp"
#include "options.hpp"
#include "support/errors.hpp"
#include "support/stopwatch.hpp"

namespace mase {

enum class ExitStatus : std::uint8_t { success, failure, wrong_input, bad_snapshot };

/// Keeps the first of each note that stands more than once.
void remove_repeats(Notes& notes);

/// What a command runs in. All ranks may call these; only the first prints.
struct Session {
  Communicator world = Communicator::world();
  Stopwatch clock{};
  std::string command_line{};
  std::string options{};  ///< Options::essentials().

  /// To standard output. Returns false once its reader has left, which is no failure.
  bool print(std::string_view text) const;

  /// One line on standard error, after "mase: ".
  void tell(std::string_view text) const;

  /// Tells each note once, and empties the list.
  void tell(Notes& notes) const;
};

/// A command runs on all ranks. Work that may fail on some of them belongs in Communicator::together() or
/// on_first(), so that they stop together, with one message.
class Subcommand {
 public:
  virtual ~Subcommand() = default;
  virtual void declare(Options& options) = 0;
  virtual ExitStatus run(const Session& session) = 0;
};

struct CommandEntry {
  std::string_view name;
  std::string_view summary;
  std::string_view examples;  ///< A command a line.
  std::unique_ptr<Subcommand> (*make)();
};

template <class T>
std::unique_ptr<Subcommand> make_command() {
  return std::make_unique<T>();
}

/// In the order of the help; see commands/table.cpp.
std::span<const CommandEntry* const> commands();

}  // namespace mase
