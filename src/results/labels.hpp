#pragma once

#include <string>
#include <string_view>

#include "measurement/channel.hpp"
#include "network/network.hpp"

// The words and units in which results speak. They are those of the readings file.

namespace mase {

std::string_view quantity_name(Quantity quantity);
std::string_view class_name(MeterClass meter_class);
std::string_view kind_name(ElementKind kind);
std::string_view kind_name(DeviceKind kind);

/// "a", "ab", "an", "total", or node numbers such as "5.4"; empty in a balanced network.
std::string phase_name(const Network& network, const Channel& channel);
std::string phase_name(const Network& network, LegIndex leg, bool reversed = false);

/// From SI units to V, A, kW, kvar and degrees; in a balanced network, between lines and for three phases.
double shown_scale(const Network& network, Quantity quantity);

}  // namespace mase
