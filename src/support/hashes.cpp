#include "support/hashes.hpp"

#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "support/raw_file.hpp"

namespace mase::inline support {

std::uint64_t hash_bytes(std::span<const char> bytes, std::uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

std::string hash_text(std::uint64_t hash) {
  return fmt::format("{:016x}", hash);
}

InputFile hash_file(const std::filesystem::path& path) {
  if (!std::filesystem::is_regular_file(path)) return {path.string(), ""};
  const RawFile file(path, RawFile::Mode::read);
  const std::unique_ptr<XXH3_state_t, decltype(&XXH3_freeState)> state(XXH3_createState(), XXH3_freeState);
  if (!state) throw std::bad_alloc();
  XXH3_64bits_reset(state.get());
  std::vector<char> block(std::size_t{1} << 17);
  const std::uint64_t size = file.size();
  for (std::uint64_t offset = 0; offset < size; offset += block.size()) {
    const std::size_t count = std::min<std::uint64_t>(block.size(), size - offset);
    file.read(offset, {block.data(), count});
    XXH3_64bits_update(state.get(), block.data(), count);
  }
  return {path.string(), hash_text(XXH3_64bits_digest(state.get()))};
}

}  // namespace mase::inline support
