#include "generator/script_file.hpp"

#include <fmt/format.h>

#include "support/errors.hpp"

namespace mase::city {

ScriptFile::ScriptFile(const std::filesystem::path& path) : path_(path), stream_(path, std::ios::binary) {
  if (!stream_)
    throw InputError(path.string(), 0, "cannot create the file; choose a folder you may write in");
}

void ScriptFile::write_line(fmt::string_view format, fmt::format_args arguments) {
  fmt::memory_buffer text;
  fmt::vformat_to(fmt::appender(text), format, arguments);
  text.push_back('\n');
  stream_.write(text.data(), static_cast<std::streamsize>(text.size()));
}

void ScriptFile::close() {
  stream_.close();
  if (!stream_) throw std::runtime_error(path_.string() + ": cannot write the file; is the disk full?");
}

}  // namespace mase::city
