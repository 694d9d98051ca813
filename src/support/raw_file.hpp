#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>

namespace mase::inline support {

/// A file that is read or written at given offsets, by any number of processes at once.
/// Failing to open or read it is an InputError; failing to write is a std::runtime_error.
class RawFile {
 public:
  enum class Mode : std::uint8_t { read, write, create };

  /// `create` keeps what the file holds, if it exists.
  RawFile(std::filesystem::path path, Mode mode);
  ~RawFile();
  RawFile(const RawFile&) = delete;
  RawFile& operator=(const RawFile&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] std::uint64_t size() const;
  void read(std::uint64_t offset, std::span<char> bytes) const;
  void write(std::uint64_t offset, std::span<const char> bytes);
  void resize(std::uint64_t size);

  /// False if another process has claimed the file and not yet closed it. Readers are not kept out.
  [[nodiscard]] bool claim();

  /// Whether its path still leads to this file.
  [[nodiscard]] bool has_its_name() const;

  /// On NFS, forgets the pages that this node has read or synced. The client would write such a page whole
  /// after a change of one byte, and so undo what other nodes have written to it meanwhile.
  void forget_cached_pages() const;

  /// A network file system may report a full disk only here. close() does it too.
  void sync();
  void close();

 private:
  [[noreturn]] void fail_to_write() const;

  std::filesystem::path path_;
  int descriptor_ = -1;
};

/// The name that an output has until it is complete.
std::filesystem::path partial_path(const std::filesystem::path& output);

/// Replaces `to` in one step, which outlasts a crash where the file system lets it.
void rename_durably(const std::filesystem::path& from, const std::filesystem::path& to);

/// Refuses an output that another run is writing, and keeps other runs off it while it exists.
///
/// The lock is on a file of its own, OUTPUT.partial.lock. NFS turns flock(), with which HDF5's readers lock a
/// file, into a lock on all its bytes, so any lock on the partial file would collide with theirs.
class OutputLock {
 public:
  explicit OutputLock(const std::filesystem::path& output);
  ~OutputLock();
  OutputLock(const OutputLock&) = delete;
  OutputLock& operator=(const OutputLock&) = delete;

 private:
  std::optional<RawFile> file_;
};

/// Locks the output, and opens its partial file.
class PartialFile : OutputLock, public RawFile {
 public:
  explicit PartialFile(const std::filesystem::path& output);

  /// Removes the file, unless it was published.
  ~PartialFile();

  /// Closes the file, and puts it in the output's place in one step.
  void publish();

 private:
  std::filesystem::path output_;
  bool is_published_ = false;
};

}  // namespace mase::inline support
