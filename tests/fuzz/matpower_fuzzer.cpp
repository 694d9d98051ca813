// Any bytes either give an InputError or give a consistent network.

#include "fuzz/network_checks.hpp"
#include "matpower/matpower_reader.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const mase::fuzz::MemoryFile file;
  try {
    mase::Notes notes;
    mase::fuzz::require_consistent(
        mase::read_matpower(file.holding({reinterpret_cast<const char*>(data), size}), notes));
  } catch (const mase::InputError&) {
    return 0;
  }
  return 0;
}
