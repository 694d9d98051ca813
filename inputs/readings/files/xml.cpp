#include "readings/files/xml.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/errors.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

std::string_view without_prefix(std::string_view name) {
  return name.substr(name.find(':') + 1);
}

}  // namespace

XmlFile::XmlFile(const std::string& name, std::string text) : text_(std::move(text)) {
  for (std::size_t at = text_.find('\n'); at != std::string::npos; at = text_.find('\n', at + 1))
    line_ends_.push_back(static_cast<std::uint32_t>(at));
  const pugi::xml_parse_result result =
      document_.load_buffer_inplace(text_.data(), text_.size(), pugi::parse_default | pugi::parse_doctype);
  if (result.status == pugi::status_out_of_memory) throw std::bad_alloc();
  if (!result) {
    throw InputError(name, line_at(result.offset),
                     fmt::format("the XML is malformed or cut short: {}", lower_case(result.description())));
  }
  for (const pugi::xml_node node : document_.children()) {
    if (node.type() != pugi::node_doctype) continue;
    throw InputError(name, line_of(node),
                     "the XML has a DOCTYPE, and mase expands no entities; remove it, and write them out");
  }
}

long XmlFile::line_at(std::ptrdiff_t offset) const {
  return 1 + (std::ranges::lower_bound(line_ends_, offset) - line_ends_.begin());
}

bool is_named(pugi::xml_node node, std::string_view name) {
  return node.type() == pugi::node_element && without_prefix(node.name()) == name;
}

pugi::xml_node find_named(pugi::xml_node node, std::string_view name) {
  while (node && !is_named(node, name)) node = node.next_sibling();
  return node;
}

std::string_view attribute_named(pugi::xml_node node, std::string_view name) {
  for (const pugi::xml_attribute attribute : node.attributes()) {
    if (without_prefix(attribute.name()) == name) return attribute.value();
  }
  return {};
}

std::string_view child_text(pugi::xml_node parent, std::string_view name) {
  return trim(child_named(parent, name).text().get());
}

}  // namespace mase::inline readings
