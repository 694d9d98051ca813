#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

namespace mase::inline inputs {

enum class NetworkFormat : std::uint8_t { opendss, matpower, power_grid_model, prepared };

/// By the extension, else by the first bytes. A file that is plainly no network is an InputError.
NetworkFormat detect_format(const std::filesystem::path& network);

bool is_json(const std::filesystem::path& path);

/// What a file is and what to do about it, if its name or its first bytes show a well-known format that mase
/// does not read; else empty.
std::string_view describe_other_format(std::string_view name, std::string_view start);

}  // namespace mase::inline inputs
