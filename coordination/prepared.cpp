#include "prepared.hpp"

#include <fmt/format.h>

#include <array>

#include "results/provenance.hpp"
#include "support/errors.hpp"
#include "support/raw_file.hpp"

namespace mase::inline coordination {
namespace {

/// Rises with any change to what the stored types hold.
constexpr std::uint64_t kPreparedFormat = 3;

struct Block {
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
  std::uint64_t checksum = 0;
};

struct Header {
  std::array<char, kPreparedSignature.size()> signature{};
  std::uint64_t format = kPreparedFormat;
  std::uint64_t build = 0;
  Block directory;
};

struct Directory {
  Layout layout;
  std::vector<Timestamp> timestamps;
  Table<AreaIndex, Block> areas;
  std::uint64_t snapshots_offset = 0;
  std::uint64_t identity = 0;  ///< Equal for files prepared from the same inputs in the same way.
  std::vector<InputFile> sources;

  void serialize(auto& archive) { archive(layout, timestamps, areas, snapshots_offset, identity, sources); }
};

template <class T>
std::span<const char> bytes_of(std::span<const T> items) {
  return {reinterpret_cast<const char*>(items.data()), items.size_bytes()};
}

template <class T>
std::span<char> room_of(std::span<T> items) {
  return {reinterpret_cast<char*>(items.data()), items.size_bytes()};
}

/// Tells apart programs that would lay the same problem out differently, byte order included.
std::uint64_t build_mark() {
  constexpr std::array<std::uint64_t, 15> kSizes{sizeof(Bus),
                                                 sizeof(Node),
                                                 sizeof(Element),
                                                 sizeof(Terminal),
                                                 sizeof(Conductor),
                                                 sizeof(Device),
                                                 sizeof(Leg),
                                                 sizeof(Channel),
                                                 sizeof(Sample),
                                                 sizeof(VoltageResponse),
                                                 sizeof(PrimitiveModel),
                                                 sizeof(AreaSummary),
                                                 sizeof(SharedBus),
                                                 sizeof(SharedNode),
                                                 sizeof(AreaModel)};
  return hash_bytes(bytes_of<std::uint64_t>(kSizes), hash_bytes(version()));
}

[[noreturn]] void refuse(const RawFile& file, std::string_view cause) {
  throw InputError(file.path().string(), 0, fmt::format("{}; make it again with mase prepare", cause));
}

void read_block(const RawFile& file, const Block& block, std::string_view what, Bytes& bytes) {
  bytes.resize(block.size);
  file.read(block.offset, bytes);
  if (hash_bytes(bytes) != block.checksum) refuse(file, fmt::format("it is damaged, in {}", what));
}

Bytes read_directory(const RawFile& file) {
  Header header;
  const std::uint64_t size = file.size();
  file.read(0, room_of(std::span(&header, 1)).first(std::min<std::uint64_t>(size, sizeof header)));
  if (std::string_view(header.signature.data(), header.signature.size()) != kPreparedSignature)
    refuse(file, "it is not a prepared file");
  if (size < sizeof header) refuse(file, "it is cut short");
  if (header.format != kPreparedFormat || header.build != build_mark())
    refuse(file, "it is from another version of mase or another kind of machine, or damaged");
  if (header.directory.offset > size || header.directory.size != size - header.directory.offset)
    refuse(file, "it is cut short, or damaged");
  Bytes bytes;
  read_block(file, header.directory, "its directory", bytes);
  return bytes;
}

/// Where each area's samples start within a snapshot, and then their total.
std::vector<std::uint64_t> sample_starts(const Layout& layout) {
  std::vector<std::uint64_t> starts{0};
  for (const AreaSummary& area : layout.areas) starts.push_back(starts.back() + area.channels);
  return starts;
}

/// The seed ties the samples to their snapshot.
std::uint64_t checksum_of(std::span<const Sample> samples, int snapshot) {
  return hash_bytes(bytes_of(samples), snapshot);
}

class PreparedSnapshots final : public SnapshotStream {
 public:
  PreparedSnapshots(const Communicator& communicator, const std::filesystem::path& path,
                    const Directory& directory)
      : communicator_(communicator),
        file_(path, RawFile::Mode::read),
        offset_(directory.snapshots_offset),
        starts_(sample_starts(directory.layout)) {
    const Assignment assignment(directory.layout, communicator.size());
    first_area_ = assignment.first_of(communicator.rank()).value();
    checksums_.resize(assignment.areas_of(communicator.rank()).size());
  }

  [[nodiscard]] const RawFile& file() const { return file_; }

  void read(int snapshot, std::span<Sample> samples) override {
    communicator_.together([&] {
      const std::uint64_t samples_bytes = starts_.back() * sizeof(Sample);
      const std::uint64_t start =
          offset_ + snapshot * (samples_bytes + (starts_.size() - 1) * sizeof(std::uint64_t));
      file_.read(start + starts_[first_area_] * sizeof(Sample), room_of(samples));
      file_.read(start + samples_bytes + first_area_ * sizeof(std::uint64_t), room_of(std::span(checksums_)));
      for (std::size_t k = 0; k < checksums_.size(); ++k) {
        const std::uint64_t count = starts_[first_area_ + k + 1] - starts_[first_area_ + k];
        if (checksum_of(samples.first(count), snapshot) != checksums_[k])
          refuse(file_, fmt::format("it is damaged, in snapshot {}", snapshot));
        samples = samples.subspan(count);
      }
    });
  }

 private:
  Communicator communicator_;
  RawFile file_;
  std::uint64_t offset_;
  std::vector<std::uint64_t> starts_;
  std::size_t first_area_ = 0;
  std::vector<std::uint64_t> checksums_;
};

class Appender {
 public:
  explicit Appender(RawFile& file) : file_(&file) {}

  [[nodiscard]] std::uint64_t end() const { return end_; }
  void append(std::span<const char> bytes) {
    file_->write(end_, bytes);
    end_ += bytes.size();
  }
  Block append_block(std::span<const char> bytes) {
    const Block block{end_, bytes.size(), hash_bytes(bytes)};
    append(bytes);
    return block;
  }

 private:
  RawFile* file_;
  std::uint64_t end_ = sizeof(Header);
};

void append_snapshots(Appender& out, SnapshotStream& stream, std::span<const int> order,
                      Directory& directory) {
  const std::vector<std::uint64_t> starts = sample_starts(directory.layout);
  std::vector<Sample> as_read(order.size());
  std::vector<Sample> by_area(order.size());
  std::vector<std::uint64_t> checksums(starts.size() - 1);
  directory.snapshots_offset = out.end();
  for (int snapshot = 0; snapshot < std::ssize(directory.timestamps); ++snapshot) {
    stream.read(snapshot, as_read);
    for (std::size_t k = 0; k < order.size(); ++k) by_area[k] = as_read[order[k]];
    for (std::size_t a = 0; a < checksums.size(); ++a)
      checksums[a] = checksum_of(std::span(by_area).subspan(starts[a], starts[a + 1] - starts[a]), snapshot);
    out.append(bytes_of<Sample>(by_area));
    out.append(bytes_of<std::uint64_t>(checksums));
    directory.identity = hash_bytes(bytes_of<std::uint64_t>(checksums), directory.identity);
  }
}

}  // namespace

Layout write_prepared(const std::filesystem::path& path, Problem& problem, std::span<const InputFile> sources,
                      std::string_view options) {
  Splitter splitter(problem.network, problem.partition, problem.readings.channels, problem.readings.ids);
  Directory directory{.layout = splitter.layout(),
                      .timestamps = problem.readings.timestamps,
                      .identity = hash_bytes(options)};
  PartialFile file(path);
  file.resize(0);
  Appender out(file);
  for (const AreaIndex area : directory.layout.areas.indices())
    directory.areas.add(out.append_block(to_bytes(splitter.extract(area))));
  append_snapshots(out, *problem.readings.stream, splitter.channel_order(), directory);
  for (const InputFile& source : sources) {
    if (!source.hash.empty()) directory.sources.push_back(source);
  }
  // The areas' bytes include padding, so they identify a network only where its files cannot.
  if (directory.sources.size() < sources.size())
    directory.identity = hash_bytes(bytes_of<Block>(directory.areas), directory.identity);
  for (const InputFile& source : directory.sources)
    directory.identity = hash_bytes(source.hash, directory.identity);

  Header header{.build = build_mark(), .directory = out.append_block(to_bytes(directory))};
  std::ranges::copy(kPreparedSignature, header.signature.begin());
  file.write(0, bytes_of(std::span<const Header>(&header, 1)));
  file.publish();
  return std::move(directory.layout);
}

RankPartition read_prepared(const Communicator& communicator, const std::filesystem::path& path,
                            std::vector<InputFile>& files) {
  Bytes bytes;
  communicator.on_first([&] { bytes = read_directory(RawFile(path, RawFile::Mode::read)); });
  communicator.broadcast_bytes(bytes, 0);
  RankPartition part;
  communicator.together([&] {
    auto directory = from_bytes<Directory>(bytes);
    auto stream = std::make_unique<PreparedSnapshots>(communicator, path, directory);
    const IndexRange<AreaIndex> mine =
        Assignment(directory.layout, communicator.size()).areas_of(communicator.rank());
    part.areas.reserve(mine.size());
    for (const AreaIndex area : mine) {
      read_block(stream->file(), directory.areas[area], directory.layout.area_names[area], bytes);
      part.areas.push_back(from_bytes<AreaModel>(bytes));
      part.channels += directory.layout.areas[area].channels;
    }
    files.push_back({path.string(), hash_text(directory.identity)});
    files.insert(files.end(), directory.sources.begin(), directory.sources.end());
    part.layout = std::move(directory.layout);
    part.timestamps = std::move(directory.timestamps);
    part.stream = std::move(stream);
  });
  return part;
}

}  // namespace mase::inline coordination
