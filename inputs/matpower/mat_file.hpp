#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace mase::matpower {

/// By the extension, or by the file's first bytes.
bool is_mat_file(const std::filesystem::path& path, std::string_view start);

/// The numeric tables of the case in a binary .mat file, as the text of a case file, with every digit. They
/// are the fields of a struct or, in version 1 of the case format, the file's own variables.
std::string mat_file_as_text(const std::filesystem::path& path, std::size_t most_numbers);

}  // namespace mase::matpower
