#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "support/errors.hpp"
#include "text/strings.hpp"

namespace mase::opendss {

/// A fault in a command. Whoever knows the file and line turns it into an InputError.
class Mistake : public std::runtime_error {
 public:
  template <class... Arguments>
  explicit Mistake(fmt::format_string<Arguments...> format, Arguments&&... arguments)
      : std::runtime_error(fmt::format(format, std::forward<Arguments>(arguments)...)) {}
};

struct Place {
  std::int32_t file = 0;
  std::int32_t line = 0;
};

/// A script's surroundings: the files it may read, where it stands in them, and the notes for the user.
class Workspace {
 public:
  /// An empty `root` lets the script name any file.
  Workspace(Notes& notes, std::string encoding, const std::filesystem::path& root);

  std::filesystem::path folder;  ///< Where relative paths start.
  Place place;                   ///< Of the running command.
  std::string_view line;         ///< The running command, in lower case,
  std::string_view written;      ///< and as the user wrote it.

  /// A part of `line` in the user's letter case; any other text as it is.
  [[nodiscard]] std::string_view as_written(std::string_view text) const;

  /// Finds a file or folder whatever its letter case and slashes. `name` may be a part of `line`.
  [[nodiscard]] std::filesystem::path locate(std::string_view name) const;

  /// Counts a file against the limits, and returns its number: the same for any path to it.
  std::int32_t admit(const std::filesystem::path& path);

  /// Calls `use` with each line of an admitted file; `place` follows, and is put back at the end.
  void for_each_line(std::int32_t file, const std::function<bool(std::string_view)>& use);

  [[nodiscard]] InputError error(Place where, std::string_view cause) const;

  /// Equal notes are counted, and reported once with the first place.
  void note(const std::string& text) { note(text, place); }
  void note(const std::string& text, Place where);
  void flush_notes();

  [[nodiscard]] const std::vector<std::filesystem::path>& files() const { return files_; }

 private:
  struct Tally {
    std::string text;
    Place first;
    long count = 0;
  };

  void check_inside_root(const std::filesystem::path& path) const;

  Notes* notes_;
  std::string encoding_;
  std::filesystem::path root_;
  std::vector<std::filesystem::path> files_;
  std::map<std::string, std::int32_t> file_numbers_;
  std::uintmax_t bytes_read_ = 0;
  int reads_ = 0;
  std::vector<Tally> tallies_;
  std::map<std::string, std::size_t> tally_numbers_;
};

}  // namespace mase::opendss
