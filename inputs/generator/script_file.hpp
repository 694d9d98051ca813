#pragma once

#include <fmt/format.h>

#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <utility>

#include "support/errors.hpp"

namespace mase::city {

/// A text file written line by line, with the same line ends on any platform.
class ScriptFile {
 public:
  explicit ScriptFile(const std::filesystem::path& path) : path_(path), stream_(path, std::ios::binary) {
    if (!stream_)
      throw InputError(path.string(), 0, "cannot create the file; choose a folder you may write in");
  }

  template <class... Arguments>
  void line(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    stream_ << fmt::format(format, std::forward<Arguments>(arguments)...) << '\n';
  }

  /// Throws if anything failed to reach the file.
  void close() {
    stream_.close();
    if (!stream_) throw std::runtime_error(path_.string() + ": cannot write the file; is the disk full?");
  }

 private:
  std::filesystem::path path_;
  std::ofstream stream_;
};

}  // namespace mase::city
