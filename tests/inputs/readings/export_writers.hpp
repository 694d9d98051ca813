#pragma once

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>

#include <string>
#include <utility>
#include <vector>

// Makes the containers and formats of exports, for tests.

namespace mase::test {

using Members = std::vector<std::pair<std::string, std::string>>;

/// `format` is "zip", "ustar" or "raw".
inline std::string packed(const Members& members, const char* format, bool gzip) {
  std::string bytes;
  archive* writer = archive_write_new();
  archive_write_set_format_by_name(writer, format);
  if (gzip) archive_write_add_filter_gzip(writer);
  archive_write_set_bytes_in_last_block(writer, 1);
  const auto append = [](archive*, void* to, const void* from, std::size_t count) {
    static_cast<std::string*>(to)->append(static_cast<const char*>(from), count);
    return static_cast<la_ssize_t>(count);
  };
  archive_write_open(writer, &bytes, nullptr, append, nullptr);
  for (const auto& [name, contents] : members) {
    archive_entry* entry = archive_entry_new();
    archive_entry_set_pathname(entry, name.c_str());
    archive_entry_set_filetype(entry, AE_IFREG);
    archive_entry_set_size(entry, std::ssize(contents));
    archive_write_header(writer, entry);
    archive_write_data(writer, contents.data(), contents.size());
    archive_entry_free(entry);
  }
  archive_write_free(writer);
  return bytes;
}

inline std::string zipped(const Members& members) {
  return packed(members, "zip", false);
}

inline std::string gzipped(const std::string& text) {
  return packed({{"text", text}}, "raw", true);
}

/// The parts of a workbook with these sheets of <row> elements. Style 1 is a date, style 2 a time of day, and
/// shared string 0 is "meter".
inline Members workbook_parts(const Members& sheets, const std::string& properties = "") {
  std::string list;
  std::string relations =
      R"(<Relationship Id="s" Type="r/styles" Target="styles.xml"/><Relationship Id="t" Type="r/sharedStrings" Target="/xl/strings.xml"/>)";
  Members parts;
  for (const auto& [name, rows] : sheets) {
    list += fmt::format(R"(<sheet name="{}" r:id="{}"/>)", name, parts.size());
    relations +=
        fmt::format(R"(<Relationship Id="{0}" Type="r/worksheet" Target="sheet{0}.xml"/>)", parts.size());
    parts.emplace_back(fmt::format("xl/sheet{}.xml", parts.size()),
                       "<x:worksheet><x:sheetData>" + rows + "</x:sheetData></x:worksheet>");
  }
  parts.insert(
      parts.end(),
      {{"xl/workbook.xml", "<workbook>" + properties + "<sheets>" + list + "</sheets></workbook>"},
       {"xl/_rels/workbook.xml.rels", "<Relationships>" + relations + "</Relationships>"},
       {"xl/strings.xml", "<sst><si><r><t>me</t></r><r><t>ter</t></r></si></sst>"},
       {"xl/styles.xml",
        R"(<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[$-416]dd/mm/yyyy"/><numFmt numFmtId="165" formatCode="0.0 &quot;days&quot;"/></numFmts>
                  <cellXfs><xf numFmtId="165"/><xf numFmtId="164"/><xf numFmtId="20"/></cellXfs></styleSheet>)"}});
  return parts;
}

inline std::string text_cell(const std::string& text) {
  return R"(<c t="inlineStr"><is><t>)" + text + "</t></is></c>";
}

inline std::string number_cell(double number, int style = 0) {
  return fmt::format(R"(<c s="{}"><v>{}</v></c>)", style, number);
}

/// The entries of one MeterReading, with its UsagePoint, its ReadingType and one IntervalBlock.
inline std::string green_button_entries(const std::string& meter, int channel, const std::string& type,
                                        const std::string& readings) {
  return fmt::format(R"(
<entry><link rel="self" href="/UsagePoint/{0}"/><title>Home of {0}</title><content><espi:UsagePoint/></content></entry>
<entry><link rel="self" href="/UsagePoint/{0}/MeterReading/{1}"/><link rel="related" href="/ReadingType/{1}"/><content><espi:MeterReading/></content></entry>
<entry><link rel="self" href="/ReadingType/{1}"/><content><espi:ReadingType>{2}</espi:ReadingType></content></entry>
<entry><link rel="up" href="/UsagePoint/{0}/MeterReading/{1}/IntervalBlock"/><content><espi:IntervalBlock>{3}</espi:IntervalBlock></content></entry>)",
                     meter, channel, type, readings);
}

inline std::string interval_reading(long start, int seconds, long value, const std::string& more = "") {
  return fmt::format(
      "\n<IntervalReading>{}<timePeriod><duration>{}</duration><start>{}</start></timePeriod><value>{}</"
      "value></IntervalReading>",
      more, seconds, start, value);
}

inline std::string green_button_feed(const std::string& entries) {
  return R"(<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom">)" + entries + "</feed>";
}

}  // namespace mase::test
