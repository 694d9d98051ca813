#pragma once

#include <filesystem>
#include <fstream>
#include <span>

#include "support/raw_file.hpp"

namespace mase::api {

/// Refuses an output that is one of the inputs, or that cannot be a file.
void check_output(const std::filesystem::path& output, std::span<const std::filesystem::path> inputs);

/// Whether two outputs, which need not exist yet, would be one file.
bool is_same_output(const std::filesystem::path& one, const std::filesystem::path& other);

/// A further output: the file that `option` has `given`, or else the results' stem with `suffix`. Empty
/// without either. Refuses the results' own name.
std::filesystem::path name_beside(const std::filesystem::path& results, std::string_view option,
                                  const std::filesystem::path& given, const std::string& suffix);

/// A text file that takes the place of an older one only when it is complete.
class TextOutput {
 public:
  explicit TextOutput(const std::filesystem::path& path)
      : file_(path), stream_(file_.path(), std::ios::binary) {}

  [[nodiscard]] std::ostream& stream() { return stream_; }

  void publish();

 private:
  PartialFile file_;
  std::ofstream stream_;
};

void write_text(const std::filesystem::path& path, std::string_view text);

}  // namespace mase::api
