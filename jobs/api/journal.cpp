#include "journal.hpp"

#include "results/results_source.hpp"
#include "support/errors.hpp"

namespace mase::api {
namespace {

struct EntryHead {
  std::uint64_t size = 0;
  std::uint64_t hash = 0;
};

}  // namespace

Journal::Journal(const std::filesystem::path& path, const Provenance& provenance, bool resume)
    : writer_(path, RawFile::Mode::create), reader_(path, RawFile::Mode::read) {
  if (!writer_.claim())
    throw InputError(path.string(), 0, "another run is writing it; wait for that, or choose another output");
  const std::optional<Bytes> first = resume ? next() : std::nullopt;
  if (!first) {
    append(to_bytes(provenance.attributes()));
    return;
  }
  const auto then = from_bytes<std::vector<Attribute>>(*first);
  if (find_text(then, "version") != version())
    throw InputError(path.string(), 0,
                     "cannot resume, since another release wrote it; run without --resume to start again");
  require_same_run(path.string(), then, provenance);
  is_resumed_ = true;
}

std::optional<Bytes> Journal::next() {
  const std::uint64_t start = end_ + sizeof(EntryHead), size = reader_.size();
  if (start > size) return {};
  Bytes bytes(sizeof(EntryHead));
  reader_.read(end_, bytes);
  const auto head = from_bytes<EntryHead>(bytes);
  if (head.size > size - start) return {};
  bytes.resize(head.size);
  reader_.read(start, bytes);
  if (hash_bytes(bytes) != head.hash) return {};
  end_ = start + head.size;
  return bytes;
}

void Journal::append(const Bytes& entry) {
  writer_.resize(end_);
  writer_.write(end_, to_bytes(EntryHead{entry.size(), hash_bytes(entry)}));
  writer_.write(end_ + sizeof(EntryHead), entry);
  end_ += sizeof(EntryHead) + entry.size();
}

}  // namespace mase::api
