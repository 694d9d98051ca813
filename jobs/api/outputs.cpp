#include "outputs.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <stdexcept>

#include "support/errors.hpp"

namespace mase::api {

namespace fs = std::filesystem;

void check_output(const fs::path& output, std::span<const fs::path> inputs) {
  std::error_code ignored;
  const auto refuse = [&](std::string_view cause) { throw InputError(output.string(), 0, cause); };
  if (!output.has_filename() || (fs::exists(output, ignored) && !fs::is_regular_file(output, ignored)))
    refuse("the output must be a file, and this is a folder or a device");
  // Where standard output goes to a file, /dev/stdout seems to be one; but the link would be replaced.
  if (fs::read_symlink(output, ignored).string().starts_with("/proc/"))
    refuse("the output must be a file, and this stands for an open stream");
  const fs::path folder = output.has_parent_path() ? output.parent_path() : ".";
  if (!fs::is_directory(folder, ignored)) refuse("its folder does not exist; create it first");
  if (access(folder.c_str(), W_OK | X_OK) != 0) refuse("its folder cannot be written to");
  for (const fs::path& input : inputs) {
    if (fs::equivalent(output, input, ignored) || fs::equivalent(partial_path(output), input, ignored))
      refuse(fmt::format("the output would replace the input {}; choose another name", input.string()));
  }
}

bool is_same_output(const fs::path& one, const fs::path& other) {
  return !one.empty() && !other.empty() &&
         fs::weakly_canonical(fs::absolute(one)) == fs::weakly_canonical(fs::absolute(other));
}

fs::path name_beside(const fs::path& results, std::string_view option, const fs::path& given,
                     const std::string& suffix) {
  if (is_same_output(given, results))
    throw InputError(given.string(), 0,
                     fmt::format("{} and --output name the same file; choose another for one", option));
  return given.empty() && !results.empty() ? results.parent_path() / (results.stem().string() + suffix)
                                           : given;
}

void TextOutput::publish() {
  stream_.close();
  if (stream_.fail())
    throw std::runtime_error(file_.path().string() + ": cannot write; check the folder and the free space");
  file_.publish();
}

void write_text(const fs::path& path, std::string_view text) {
  TextOutput file(path);
  file.stream() << text;
  file.publish();
}

}  // namespace mase::api
