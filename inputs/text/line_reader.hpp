#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "support/errors.hpp"
#include "text/byte_stream.hpp"

namespace mase::inline inputs {

/// Streams the lines of a user's text file as UTF-8, whatever its encoding and line ends.
/// It reads once from start to end, so a pipe works too, and drops byte-order marks, NULs and Ctrl-Z.
/// A missing or binary file, or a line beyond the limit, is an InputError.
class LineReader {
 public:
  /// Generous, since a year's load shape can stand on one line.
  static constexpr std::size_t kMaxLineBytes = std::size_t{16} << 20;

  /// `encoding` is an iconv name. Empty detects UTF-8, UTF-16 and UTF-32, and takes any other line as
  /// Windows-1252, with a note. `notes` must outlive the reader.
  LineReader(const std::filesystem::path& path, Notes& notes, std::string_view encoding = "");
  LineReader(std::string name, std::unique_ptr<ByteStream> bytes, Notes& notes, std::string_view encoding);
  ~LineReader();

  /// The next line without its end, valid until the next call; nothing at the end of the file.
  std::optional<std::string_view> next();

  /// Of the line last returned, from 1.
  [[nodiscard]] long line_number() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace mase::inline inputs
