#include "readings/writer.hpp"

#include <array>
#include <charconv>
#include <cmath>

#include "measurement/words.hpp"
#include "readings/addresses.hpp"
#include "readings/units.hpp"
#include "readings/words.hpp"
#include "support/csv_text.hpp"

namespace mase::inline readings {
namespace {

constexpr std::size_t kBufferBytes = std::size_t{1} << 16;

void append_cell(std::string& text, std::string_view cell) {
  append_csv_text(text, cell);
  text += ',';
}

/// The shortest digits that give the same number back.
void append_number(std::string& text, double value) {
  std::array<char, 32> digits{};
  text.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

}  // namespace

std::string Omissions::phase_cell(const Network& network, const Channel& channel) const {
  const bool is_single = channel.site == Site::device && network.devices[channel.device()].leg_count == 1;
  return single_phases && is_single ? "" : phase_text(network, channel);
}

ReadingsWriter::ReadingsWriter(std::ostream& out, const Network& network, std::span<const Channel> channels,
                               const Names<ChannelIndex>& ids, Omissions omissions)
    : out_(&out), text_("time,id,kind,element,terminal,phase,value,"), with_sigmas_(!omissions.sigmas) {
  text_ += with_sigmas_ ? "sigma,unit,class\n" : "unit,class\n";
  std::string cells;
  for (const Channel& channel : channels) {
    const std::string_view id = ids.count() == 0 ? "" : ids[ChannelIndex(rows_.size())];
    cells.clear();
    append_cell(cells, id);
    append_cell(cells, quantity_name(channel.quantity));
    append_cell(cells, target_name(network, {channel.site, channel.target}));
    append_cell(cells, terminal_text(channel));
    append_cell(cells, omissions.phase_cell(network, channel));
    addresses_.add(cells);
    rows_.add({balanced_factor(network, channel.quantity), kNaN, channel.quantity, channel.meter_class,
               !id.empty()});
  }
  drain();
}

void ReadingsWriter::write(std::string_view time, std::span<const Sample> samples) {
  bool time_shown = false;
  for (const ChannelIndex channel : rows_.indices()) {
    Row& row = rows_[channel];
    const Sample& sample = samples[channel.value()];
    const bool absent = std::isnan(sample.value);
    // Blank rows declare a channel, show a time that has no reading, or hold the turn of a nameless meter.
    const bool needed = is_setting(row.quantity) ? !std::isnan(row.last_value) : !row.named || !time_shown;
    if (!absent || needed || first_snapshot_) append_row(time, channel, sample);
    time_shown = time_shown || !is_setting(row.quantity);
    row.last_value = sample.value;
    if (text_.size() > kBufferBytes) drain();
  }
  first_snapshot_ = false;
  drain();
}

void ReadingsWriter::append_row(std::string_view time, ChannelIndex channel, const Sample& sample) {
  const Row& row = rows_[channel];
  const bool absent = std::isnan(sample.value);
  text_.append(time).append(1, ',').append(addresses_[channel]);
  if (!absent) append_number(text_, sample.value / row.factor);
  if (is_setting(row.quantity)) {
    text_.append(absent ? kAsModelled : "").append(with_sigmas_ ? ",,,\n" : ",,\n");
    return;
  }
  if (with_sigmas_) text_ += ',';
  if (with_sigmas_ && !absent) append_number(text_, sample.sigma / row.factor);
  text_.append(1, ',')
      .append(si_unit(row.quantity))
      .append(1, ',')
      .append(class_name(row.meter_class))
      .append(1, '\n');
}

void ReadingsWriter::drain() {
  if (!out_->write(text_.data(), std::ssize(text_)).flush()) {
    throw std::runtime_error("cannot write the readings; check the folder and the free space");
  }
  text_.clear();
}

}  // namespace mase::inline readings
