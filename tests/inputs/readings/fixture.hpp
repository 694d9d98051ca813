#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "readings/addresses.hpp"
#include "readings/reader.hpp"
#include "sample_network.hpp"
#include "support/files.hpp"

namespace mase::test {

using Strings = std::vector<std::string>;
using Values = std::vector<std::vector<double>>;

/// Stands for an absent value, so that tables of values can be compared.
inline constexpr double kNone = -999;

class ReadingsFixture : public testing::Test {
 protected:
  void read_files(const Strings& texts) {
    std::vector<std::filesystem::path> paths;
    for (const std::string& text : texts)
      paths.push_back(scratch_.write("r" + std::to_string(paths.size()) + ".csv", text));
    read_paths(paths);
  }
  void read(const std::string& text) { read_files({text}); }

  std::string refusal(const std::string& text) { return refusal_of("r0.csv", text); }

  void read_named(const std::string& name, const std::string& bytes) {
    read_paths({scratch_.write(name, bytes)});
  }
  void read_paths(const std::vector<std::filesystem::path>& paths) {
    notes_.clear();
    account_ = {.wants_text = true};
    readings_ = read_readings(network_, paths, options_, notes_, {}, &account_);
  }

  std::string refusal_of(const std::string& name, const std::string& bytes) {
    try {
      read_named(name, bytes);
    } catch (const InputError& error) {
      return error.what();
    }
    return "accepted";
  }

  void use_meters(const std::string& text) { options_.meters = {scratch_.write("meters.csv", text)}; }
  void use_layout(const std::string& text) { options_.layouts = {scratch_.write("layout.toml", text)}; }

  /// What each channel reads, whatever its id.
  Strings places() {
    Strings all;
    for (const Channel& channel : readings_.channels) all.push_back(default_id(network_, channel));
    return all;
  }

  /// The values of one channel over the snapshots, rounded to six digits.
  std::vector<double> series(const std::string& place) {
    const Strings all = places();
    const auto channel = static_cast<std::size_t>(std::ranges::find(all, place) - all.begin());
    std::vector<double> found;
    for (const std::vector<double>& snapshot : channel < all.size() ? values() : Values())
      found.push_back(std::stod(fmt::format("{:.6g}", snapshot[channel])));
    return found;
  }

  std::string all_notes() {
    std::string text;
    for (const std::string& note : notes_) text += note + '\n';
    return text;
  }

  std::vector<Sample> samples(int snapshot = 0) {
    std::vector<Sample> all(readings_.channels.size());
    readings_.stream->read(snapshot, all);
    return all;
  }

  /// By snapshot and channel.
  Values values() {
    Values all(readings_.timestamps.size());
    for (int snapshot = 0; snapshot < std::ssize(all); ++snapshot) {
      for (const Sample& sample : samples(snapshot))
        all[snapshot].push_back(std::isnan(sample.value) ? kNone : sample.value);
    }
    return all;
  }

  Strings ids() {
    Strings all;
    for (const ChannelIndex channel : readings_.channels.indices()) all.emplace_back(readings_.ids[channel]);
    return all;
  }

  Strings labels() {
    Strings all;
    for (const Timestamp& timestamp : readings_.timestamps) all.push_back(timestamp.label);
    return all;
  }

  Network network_ = sample_network();
  Scratch scratch_;
  ReadingsOptions options_;
  Notes notes_;
  Readings readings_;
  ReadingsAccount account_;
};

}  // namespace mase::test
