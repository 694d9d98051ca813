#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <utility>

namespace mase::inline inputs {

/// The bytes of a user's file, from its start. A failure to read is an InputError.
class ByteStream {
 public:
  virtual ~ByteStream() = default;

  /// Fills the buffer and returns its size, or less at the end of the file.
  virtual std::size_t read(std::span<char> buffer) = 0;
};

/// A stream whose first bytes were taken already; without a rest, only those.
class ResumedBytes final : public ByteStream {
 public:
  explicit ResumedBytes(std::string start, std::shared_ptr<ByteStream> rest = nullptr)
      : start_(std::move(start)), rest_(std::move(rest)) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count = start_.copy(buffer.data(), buffer.size());
    start_.erase(0, count);
    return rest_ ? count + rest_->read(buffer.subspan(count)) : count;
  }

 private:
  std::string start_;
  std::shared_ptr<ByteStream> rest_;
};

/// A file, a pipe or a device, open for reading.
class OpenFile {
 public:
  /// A missing or unreadable file, or a folder, is an InputError.
  explicit OpenFile(const std::filesystem::path& path);

  /// A new file under $TMPDIR, which has no name and so goes with the process.
  OpenFile();

  ~OpenFile();
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;

  [[nodiscard]] int descriptor() const { return descriptor_; }

  /// Only a regular file can be read twice, and has a size.
  [[nodiscard]] bool is_regular() const { return regular_; }
  [[nodiscard]] std::uint64_t size() const;

  /// As ByteStream::read. A pipe takes no notice of the offset.
  std::size_t read(std::uint64_t offset, std::span<char> buffer) const;

  /// For a temporary file. A full disk is a std::system_error.
  void write(std::uint64_t offset, std::span<const char> bytes) const;

 private:
  std::string name_;
  int descriptor_ = -1;
  bool regular_ = true;
};

std::unique_ptr<ByteStream> bytes_of(std::shared_ptr<const OpenFile> file);

}  // namespace mase::inline inputs
