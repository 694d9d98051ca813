#include "text/other_formats.hpp"

#include <array>
#include <string>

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

}  // namespace mase::inline inputs
