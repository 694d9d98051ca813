#pragma once

#include <cstdint>
#include <filesystem>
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

/// Opens the output's partial file, and refuses one that another run is writing.
class PartialFile : public RawFile {
 public:
  explicit PartialFile(const std::filesystem::path& output);

  /// Removes the file, unless it was published or is to be kept.
  ~PartialFile();

  void keep(bool kept) { kept_ = kept; }

  /// Closes the file, and puts it in the output's place in one step.
  void publish();

 private:
  std::filesystem::path output_;
  bool kept_ = false;
};

}  // namespace mase::inline support
