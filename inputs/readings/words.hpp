#pragma once

#include <string_view>

#include "measurement/channel.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {

/// An unknown word is a RowError.
MeterClass parse_class(std::string_view text);

/// The class of a row that names none.
MeterClass default_class(const Channel& channel);

bool is_mark_of_absence(std::string_view text);

/// Whether a cell is blank, or says that it has no value.
inline bool is_absent(std::string_view text) {
  return text.empty() || (!is_digit(text.back()) && text.size() <= 4 && is_mark_of_absence(text));
}

/// Whether a historian wrote this in place of a value that it lacks, as "I/O Timeout".
bool is_historian_word(std::string_view text);

/// True for a word that says closed or in service.
std::optional<bool> parse_state(std::string_view text);
std::optional<bool> parse_yes_or_no(std::string_view text);

/// The value of a setting that returns to what the network file has.
inline constexpr std::string_view kAsModelled = "model";

}  // namespace mase::inline readings
