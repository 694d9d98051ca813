#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "support/errors.hpp"

namespace mase {

/// Streams the lines of a user's text file as UTF-8, whatever its encoding and line ends.
/// A missing file or a line beyond the limit is an InputError.
class LineReader {
 public:
  /// `encoding` is an iconv name; empty detects UTF-8 and UTF-16, and takes anything else as Windows-1252.
  LineReader(const std::filesystem::path& path, Notes& notes, std::string_view encoding = "");
  ~LineReader();
  LineReader(const LineReader&) = delete;
  LineReader& operator=(const LineReader&) = delete;

  /// The next line without its end, valid until the next call; nothing at the end of the file.
  std::optional<std::string_view> next();

  /// Of the line last returned, from 1.
  [[nodiscard]] long line_number() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mase
