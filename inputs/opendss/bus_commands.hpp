#pragma once

#include <string_view>

#include "opendss/bus_list.hpp"

namespace mase::opendss {

/// BusCoords and LatLongCoords. They only draw a map, so a missing file or a bad row is a note.
void read_coordinates(std::string_view file, bool latitude_first, BusList& buses, Workspace& workspace);

/// SetBusXY and SetkVBase.
void set_bus_details(Key command, Scanner& parameters, BusList& buses, Workspace& workspace);

}  // namespace mase::opendss
