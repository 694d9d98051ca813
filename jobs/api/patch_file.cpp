#include "patch_file.hpp"

#include <fmt/format.h>

#include <map>

#include "matpower/matpower_reader.hpp"
#include "matpower/patch_writer.hpp"
#include "opendss/patch_writer.hpp"
#include "opendss/reader.hpp"
#include "outputs.hpp"
#include "summary.hpp"

namespace mase::api {
namespace {

std::string_view edited_word(RecordEdit::Property property) {
  using Property = RecordEdit::Property;
  switch (property) {
    case Property::connection:
      return "connection";
    case Property::tap:
      return "tap";
    case Property::length:
    case Property::impedance:
    case Property::constants:
      return "impedance";
    case Property::core_loss:
    case Property::magnetising:
      return "core losses";
    default:
      return "state";
  }
}

Notes note_left_out(std::span<const RecordEdit> edits, const std::filesystem::path& patch) {
  std::map<std::string_view, NameList> kinds;
  std::string last;
  for (const RecordEdit& edit : edits) {
    NameList& list = kinds[edited_word(edit.property)];
    if (std::exchange(last, edit.element) == edit.element && list.count > 0) continue;
    list.add(kMostShown, [&] { return edit.element; });
  }
  Notes notes;
  for (const auto& [word, list] : kinds)
    notes.push_back(
        fmt::format("{} has no place for the corrected {} of {}", patch.string(), word, listed(list)));
  return notes;
}

}  // namespace

std::filesystem::path name_patch(NetworkFormat format, const std::filesystem::path& given,
                                 const std::filesystem::path& results) {
  if (format != NetworkFormat::opendss && format != NetworkFormat::matpower) {
    if (!given.empty()) throw InputError("--patch needs the network's own OpenDSS or MATPOWER files");
    return {};
  }
  return name_beside(results, "--patch", given, format == NetworkFormat::opendss ? "_patch.dss" : "_patch.m");
}

// The file is read again: the run's network has no nameplates, and may have loads that the file has not.
Notes write_mending(const Inputs& inputs, const Network& mended, std::span<const CorrectedParameter> findings,
                    const std::filesystem::path& patch) {
  const v2::Network::State& source = inputs.network();
  const bool is_case = inputs.format() == NetworkFormat::matpower;
  Notes told_before;
  opendss::Nameplates plates;
  const Network recorded = is_case
                               ? read_matpower(source.file, told_before)
                               : read_opendss(source.file, told_before,
                                              {.encoding = source.options.encoding, .nameplates = &plates});
  if (recorded.conductors.size() != mended.conductors.size() ||
      recorded.terminals.size() != mended.terminals.size() ||
      recorded.elements.size() != mended.elements.size() || recorded.devices.size() > mended.devices.size())
    throw InputError(source.file.string(), 0, "it has changed since it was read, so no patch would fit it");
  const std::vector<RecordEdit> edits = edits_between(recorded, mended);
  std::vector<RecordEdit> left_out;
  write_text(patch,
             is_case ? matpower::patched_case(matpower::CaseFile(source.file, told_before), edits, left_out)
                     : opendss::patch_script(recorded, edits, plates, findings, left_out));
  return note_left_out(left_out, patch);
}

}  // namespace mase::api
