#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace mase {

/// Lower case for the letters of ASCII and Latin-1 in UTF-8 text; other bytes stay as they are.
std::string lower_case(std::string_view text);

/// Without leading and trailing spaces, tabs and line ends.
std::string_view trim(std::string_view text);

/// The finite number that is the whole of `text`, with a decimal point.
std::optional<double> parse_number(std::string_view text);

}  // namespace mase
