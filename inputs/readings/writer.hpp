#pragma once

#include <ostream>
#include <span>
#include <string>

#include "measurement/readings.hpp"
#include "network/network.hpp"

namespace mase::inline readings {

/// What a file leaves out, as utilities' files do.
struct Omissions {
  bool sigmas = false;
  bool single_phases = false;  ///< The phase of a device that has only one leg.

  [[nodiscard]] std::string phase_cell(const Network& network, const Channel& channel) const;
};

/// Writes a readings file, snapshot by snapshot, that `read_readings` turns back into the same channels and
/// samples: to the last bit, or in a balanced network to the rounding of its conversion.
class ReadingsWriter {
 public:
  /// Writes the header. `ids` has a name for each channel, or none at all. `out` must outlive the writer.
  ReadingsWriter(std::ostream& out, const Network& network, std::span<const Channel> channels,
                 const Names<ChannelIndex>& ids, Omissions omissions = {});

  /// `time` is a moment's label (see `timestamp_of`), later than the last; empty for a lone snapshot.
  /// A failure of the stream is a std::runtime_error.
  void write(std::string_view time, std::span<const Sample> samples);

 private:
  struct Row {
    double factor = 1;
    double last_value = kNaN;
    Quantity quantity = Quantity::voltage;
    MeterClass meter_class = MeterClass::scada;
    bool named = false;
  };

  void append_row(std::string_view time, ChannelIndex channel, const Sample& sample);
  void drain();

  std::ostream* out_;
  Table<ChannelIndex, Row> rows_;
  Names<ChannelIndex> addresses_;  ///< The cells from `id` to `phase`.
  std::string text_;
  bool with_sigmas_;
  bool first_snapshot_ = true;
};

}  // namespace mase::inline readings
