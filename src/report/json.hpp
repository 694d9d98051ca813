#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

/// Each function returns JSON text, which may stand within an HTML script element: it never holds a '<'.
namespace mase::json {

std::string of(std::string_view text);

/// With seven digits, or all of an integer's; null unless it is finite.
std::string of(double number);

/// The numbers' little-endian bytes, as a base64 text.
std::string packed(std::span<const std::uint16_t> numbers);

// The members are JSON already.
std::string array(const std::vector<std::string>& members);
std::string object(const std::vector<std::pair<std::string, std::string>>& members);

/// An array of the text or number that `cell`, a function or a member, gives for each item.
template <class Cell = std::identity>
std::string list(const auto& items, Cell cell = {}) {
  std::vector<std::string> members;
  for (const auto& item : items) members.push_back(of(std::invoke(cell, item)));
  return array(members);
}

}  // namespace mase::json
