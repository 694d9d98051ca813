#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "network/record_edit.hpp"
#include "opendss/nameplate.hpp"

namespace mase::opendss {

/// As one word of a script: between marks that it does not hold itself, if a script would split it.
/// An InputError if there is no such word.
std::string script_word(const std::string& name);

/// The lines that make the edit. Those of an impedance or a core need the transformer's plate, and are
/// empty without it.
std::string record_command(const RecordEdit& edit, const Nameplates& plates = {});

/// A script that runs the true network's `master` file, and then puts the wrong records in.
std::string records_script(const std::filesystem::path& master, std::span<const RecordEdit> records,
                           const Nameplates& plates);

}  // namespace mase::opendss
