#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

// Makes a change of a file all or nothing: what it may overwrite waits in FILE.undo until the change is safe.

namespace mase::inline support {

struct ByteRange {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
};

/// Saves the file's length and all its bytes but those in `untouched`, and forces them to the disk.
void prepare_undo(const std::filesystem::path& file, std::vector<ByteRange> untouched);

[[nodiscard]] bool can_undo(const std::filesystem::path& file);

/// Puts the saved bytes back.
void undo(const std::filesystem::path& file);

void discard_undo(const std::filesystem::path& file);

}  // namespace mase::inline support
