#pragma once

#include <gmock/gmock.h>

#include "opendss/reader.hpp"
#include "support/files.hpp"

namespace mase::test {

class OpenDss : public testing::Test {
 protected:
  /// `script` starts on line 2.
  Network read(const std::string& script) {
    return read_whole("New Circuit.c bus1=s basekv=13.8\n" + script);
  }

  Network read_whole(const std::string& script) {
    notes.clear();
    return read_opendss(scratch.write("master.dss", script), notes, options);
  }

  std::string error(const std::string& script) {
    try {
      read(script);
    } catch (const InputError& failure) {
      return failure.what();
    }
    return "no error";
  }

  Scratch scratch;
  OpenDssOptions options;
  Notes notes;
};

inline ElementIndex element(const Network& network, std::string_view name) {
  return NameFinder(network.element_names).find(name);
}

inline const Bus& bus(const Network& network, std::string_view name) {
  return network.buses.at(NameFinder(network.bus_names).find(name).value());
}

inline std::filesystem::path circuit(std::string_view name) {
  return source_folder() / "tests/inputs/opendss/circuits" / name;
}

}  // namespace mase::test
