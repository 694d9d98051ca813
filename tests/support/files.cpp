#include "support/files.hpp"

#include <gtest/gtest.h>

#include <cstdlib>
#include <fstream>
#include <sstream>

namespace mase::test {

namespace fs = std::filesystem;

fs::path source_folder() {
  return MASE_SOURCE_DIR;
}

fs::path data_folder() {
  const char* given = std::getenv("MASE_DATA");
  return given != nullptr ? source_folder() / given : source_folder().parent_path() / "shared";
}

bool data_available() {
  if (fs::is_directory(data_folder() / "networks")) return true;
  if (std::getenv("CI") != nullptr) ADD_FAILURE() << "CI needs the data folder " << data_folder();
  return false;
}

std::string read_file(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

Scratch::Scratch() {
  std::string pattern = fs::temp_directory_path() / "mase-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot create " + pattern);
  folder_ = pattern;
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

fs::path Scratch::write(std::string_view name, std::string_view contents) const {
  fs::path file = path(name);
  fs::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << contents;
  return file;
}

}  // namespace mase::test
