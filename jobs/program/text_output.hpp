#pragma once

#include <filesystem>
#include <fstream>
#include <stdexcept>

#include "support/raw_file.hpp"

namespace mase {

/// A text file that takes the place of an older one only when it is complete.
class TextOutput {
 public:
  explicit TextOutput(const std::filesystem::path& path)
      : file_(path), stream_(file_.path(), std::ios::binary) {}

  [[nodiscard]] std::ostream& stream() { return stream_; }

  void publish() {
    stream_.close();
    if (stream_.fail())
      throw std::runtime_error(file_.path().string() + ": cannot write; check the folder and the free space");
    file_.publish();
  }

 private:
  PartialFile file_;
  std::ofstream stream_;
};

}  // namespace mase
