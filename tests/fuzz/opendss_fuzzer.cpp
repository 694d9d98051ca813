// Any bytes either give an InputError or give a sound network. A form feed ends the master file; what
// follows is the file "b", which the master may include or take numbers from.

#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "inputs/opendss/soundness.hpp"
#include "opendss/reader.hpp"

namespace mase {
namespace {

namespace fs = std::filesystem;

class Folder {
 public:
  Folder() { fs::create_directory(path_); }
  ~Folder() { fs::remove_all(path_); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;

  fs::path write(const char* name, std::string_view text) const {
    fs::remove(path_ / name);
    std::ofstream(path_ / name, std::ios::binary) << text;
    return path_ / name;
  }

 private:
  fs::path path_ = fs::temp_directory_path() / ("mase_opendss_fuzzer_" + std::to_string(getpid()));
};

}  // namespace
}  // namespace mase

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const mase::Folder folder;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  const std::size_t split = std::min(text.find('\f'), size);
  const std::filesystem::path master = folder.write("a", text.substr(0, split));
  folder.write("b", text.substr(std::min(split + 1, size)));
  mase::OpenDssOptions options;
  options.confine_to = master.parent_path();
  try {
    mase::Notes notes;
    if (!mase::test::first_flaw(mase::read_opendss(master, notes, options)).empty()) std::abort();
  } catch (const mase::InputError&) {
    return 0;
  }
  return 0;
}
