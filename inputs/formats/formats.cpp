#include "formats/formats.hpp"

#include <array>
#include <fstream>
#include <string>

#include "matpower/mat_file.hpp"
#include "support/bytes.hpp"
#include "support/errors.hpp"
#include "text/strings.hpp"

namespace mase::inline inputs {
namespace {

/// A format is known by any one of these that is not empty.
struct OtherFormat {
  std::string_view extensions;  ///< Each with a space after it.
  std::string_view opening;
  std::string_view mark;  ///< Anywhere in the first bytes of a file that opens with `opening`.
  std::string_view description;
};

#define MASE_CONVERT ", which mase does not read; convert it to OpenDSS, MATPOWER or power-grid-model"

constexpr std::array<OtherFormat, 19> kOtherFormats{{
    {".parquet .pq ", "PAR1", "",
     "this is a Parquet file, which the program does not read; the Python package does, as in "
     "mase.estimate(network, \"readings.parquet\")"},
    {".feather .arrow ", "ARROW1", "",
     "this is an Arrow file, which the program does not read; give it to the Python package as a DataFrame"},
    {".rdf .cim ", "<", "iec.ch/TC57/2", "this is a CIM XML file" MASE_CONVERT},
    {"", "<", "iec.ch/TC57/CIM", "this is a CIM XML file" MASE_CONVERT},
    {"", "<", "cim.ucaiug.io", "this is a CIM XML file" MASE_CONVERT},
    {".sxst .xst ", "<", "<Cyme", "this is a CYME study" MASE_CONVERT},
    {"", "[GENERAL]", "CYM", "this is a CYME export" MASE_CONVERT},
    {".mat ", "MATLAB ", "MAT-file",
     "this is a MATLAB .mat file, from which mase reads only a MATPOWER case; write readings as CSV"},
    {".raw .rawx ", "0", "/ PSS",
     "this is a PSS/E raw file, which mase does not read; MATPOWER's psse2mpc converts it"},
    {"", "@!IC,", "", "this is a PSS/E raw file, which mase does not read; MATPOWER's psse2mpc converts it"},
    {".epc ", "", "", "this is a PSLF case" MASE_CONVERT},
    {".pwb ", "", "", "this is a PowerWorld case" MASE_CONVERT},
    {".pfd .dgs ", "$$General", "", "this is a PowerFactory file" MASE_CONVERT},
    {".glm ", "", "", "this is a GridLAB-D model" MASE_CONVERT},
    {"", "{", "\"pandapowerNet\"", "this is a pandapower network" MASE_CONVERT},
    {".gdb .gdb.zip .gpkg .shp ", "", "", "this is a geodatabase, such as a BDGD" MASE_CONVERT},
    {".mdb .accdb ", "", "",
     "this is an Access database, as CYME and Synergi keep; export a network to OpenDSS, and readings as "
     "CSV"},
    {".sqlite ", "SQLite format 3", "", "this is an SQLite database; export its table as CSV"},
    {"", "100,NEM13", "",
     "this is a NEM13 file of billing reads, which are too far apart for an estimate; use NEM12 interval "
     "data"},
}};

#undef MASE_CONVERT

bool has_extension(std::string_view name, std::string_view extensions) {
  for (std::size_t at = 0, end = 0; at < extensions.size(); at = end + 1) {
    end = extensions.find(' ', at);
    if (name.ends_with(extensions.substr(at, end - at))) return true;
  }
  return false;
}

std::string first_bytes(const std::filesystem::path& path) {
  std::string start(std::size_t{1} << 14, '\0');
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return {};
  std::ifstream file(path, std::ios::binary);
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  return start;
}

}  // namespace

std::string_view describe_other_format(std::string_view name, std::string_view start) {
  if (start.starts_with("\xEF\xBB\xBF")) start.remove_prefix(3);
  start = trim(start);
  for (const OtherFormat& format : kOtherFormats) {
    if (!format.opening.empty() && start.starts_with(format.opening) &&
        start.find(format.mark) != std::string_view::npos)
      return format.description;
  }
  while (name.ends_with('/')) name.remove_suffix(1);
  const std::string lower = lower_case(name);
  for (const OtherFormat& format : kOtherFormats) {
    if (has_extension(lower, format.extensions)) return format.description;
  }
  return {};
}

bool is_json(const std::filesystem::path& path) {
  return lower_case(path.extension().string()) == ".json" || trim(first_bytes(path)).starts_with('{');
}

NetworkFormat detect_format(const std::filesystem::path& network) {
  if (network.empty()) throw InputError("no network is named");
  const std::string extension = lower_case(network.extension().string());
  const std::string start = first_bytes(network);
  if (extension == ".mase" || start.starts_with(kPreparedSignature)) return NetworkFormat::prepared;
  if (extension == ".dss") return NetworkFormat::opendss;
  if (matpower::is_mat_file(network, start)) return NetworkFormat::matpower;
  if (const auto other = describe_other_format(network.string(), start); !other.empty())
    throw InputError(network.string(), 0, other);
  if (is_json(network)) return NetworkFormat::power_grid_model;
  if (extension == ".m" || start.find("mpc.baseMVA") != std::string::npos) return NetworkFormat::matpower;
  if (extension == ".csv" || extension == ".xlsx")
    throw InputError(network.string(), 0,
                     std::string(extension == ".csv" ? "a CSV file" : "a workbook") +
                         " is no network; name the network first, and then the readings");
  return NetworkFormat::opendss;
}

}  // namespace mase::inline inputs
