#include "diagnosis/causes/series_store.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <stdexcept>
#include <string>

namespace mase::inline causes {
namespace {

std::string create_temporary_file() {
  std::string name = (std::filesystem::temp_directory_path() / "mase-series-XXXXXX").string();
  const int descriptor = mkstemp(name.data());
  if (descriptor < 0)
    throw std::runtime_error("cannot create " + name + "; set TMPDIR to a folder with room");
  close(descriptor);
  return name;
}

std::vector<int> spread_runs(int count, int most) {
  constexpr int kRun = 96;  // Long against a clock's error, so that few neighbours are lost.
  const std::int64_t runs = std::max(most / kRun, 1);
  std::vector<int> kept;
  for (int k = 0; k < (count <= most ? count : runs * kRun); ++k) {
    const std::int64_t skipped =
        count <= most ? 0 : (count - runs * kRun) * (k / kRun) / std::max(runs - 1, 1L);
    kept.push_back(k + static_cast<int>(skipped));
  }
  return kept;
}

}  // namespace

SeriesStore::SeriesStore(Readings& readings, int most)
    : snapshots_(spread_runs(static_cast<int>(readings.timestamps.size()), most)),
      channels_(readings.channels.size()),
      file_(create_temporary_file(), RawFile::Mode::read) {
  RawFile writer(file_.path(), RawFile::Mode::write);
  std::filesystem::remove(file_.path());  // Nothing is then left of it, however the run ends.
  constexpr std::size_t kMostBytes = std::size_t{1} << 28;
  run_ = static_cast<int>(
      std::clamp<std::size_t>(kMostBytes / sizeof(Stored) / (channels_ + 1), 1, snapshots_.size()));
  std::vector<Sample> samples(channels_);
  std::vector<Stored> block(channels_ * run_);
  for (int k = 0; k < length(); ++k) {
    readings.stream->read(snapshots_[k], samples);
    for (std::size_t c = 0; c < channels_; ++c)
      block[c * run_ + k % run_] = {static_cast<float>(samples[c].value),
                                    static_cast<float>(samples[c].sigma)};
    if ((k + 1) % run_ != 0 && k + 1 != length()) continue;
    const std::span bytes(reinterpret_cast<const char*>(block.data()), block.size() * sizeof(Stored));
    writer.write(k / run_ * bytes.size(), bytes);
  }
}

Trace SeriesStore::trace(ChannelIndex channel) const {
  Trace trace;
  std::vector<Stored> run(run_);
  const std::span bytes(reinterpret_cast<char*>(run.data()), run.size() * sizeof(Stored));
  for (int k = 0; k < length(); ++k) {
    if (k % run_ == 0) file_.read((k / run_ * channels_ + channel.value()) * bytes.size(), bytes);
    trace.values.push_back(run[k % run_].value);
    trace.sigmas.push_back(run[k % run_].sigma);
  }
  return trace;
}

}  // namespace mase::inline causes
