#include "readings/files/compression.hpp"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>
#include <unistd.h>
#include <zlib.h>

#include <clocale>
#include <vector>

#include "support/errors.hpp"

namespace mase::inline readings {
namespace {

constexpr std::size_t kPackedChunkBytes = std::size_t{64} << 10;

/// By zlib itself, since libarchive's gzip filter does not compare the checksum.
class GzipBytes final : public ByteStream {
 public:
  GzipBytes(std::unique_ptr<ByteStream> packed, std::string name)
      : packed_(std::move(packed)), name_(std::move(name)) {
    constexpr int kGzipWrapper = 16;
    if (inflateInit2(&stream_, kGzipWrapper + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  ~GzipBytes() override { inflateEnd(&stream_); }

  std::size_t read(std::span<char> buffer) override {
    stream_.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream_.avail_out = static_cast<uInt>(buffer.size());
    while (stream_.avail_out > 0) {
      if (stream_.avail_in == 0) {
        stream_.next_in = reinterpret_cast<Bytef*>(chunk_.data());
        stream_.avail_in = static_cast<uInt>(packed_->read(chunk_));
        if (stream_.avail_in == 0 && between_members_) break;
      }
      const int status = inflate(&stream_, Z_NO_FLUSH);
      between_members_ = status == Z_STREAM_END;
      if (between_members_) {
        inflateReset(&stream_);
      } else if (status != Z_OK) {
        throw InputError(name_, 0,
                         fmt::format("the gzip file is damaged ({}); fetch it again",
                                     stream_.msg != nullptr ? stream_.msg : "it is cut short"));
      }
    }
    return buffer.size() - stream_.avail_out;
  }

 private:
  std::unique_ptr<ByteStream> packed_;
  std::string name_;
  std::vector<char> chunk_ = std::vector<char>(kPackedChunkBytes);
  z_stream stream_{};
  bool between_members_ = false;
};

class ArchiveReader final : public ByteStream {
 public:
  ArchiveReader(const OpenFile& file, std::string name) : name_(std::move(name)) {
    if (!archive_) throw std::bad_alloc();
    // Only the directory at its end shows that a zip file is whole.
    archive_read_support_format_zip_seekable(archive_.get());
    archive_read_support_format_tar(archive_.get());
    lseek(file.descriptor(), 0, SEEK_SET);
    if (archive_read_open_fd(archive_.get(), file.descriptor(), kPackedChunkBytes) != ARCHIVE_OK) fail();
  }

  /// Moves to the next regular file, and returns false at the end.
  bool next(std::string& member) {
    // libarchive gives names in the thread's locale, and none at all where that cannot spell them.
    static auto* const unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    archive_entry* entry = nullptr;
    do {
      auto* const usual = uselocale(unicode);
      const int status = archive_read_next_header(archive_.get(), &entry);
      const char* path = status == ARCHIVE_OK || status == ARCHIVE_WARN ? archive_entry_pathname(entry) : "";
      member = path != nullptr ? path : "(a file with an unreadable name)";
      uselocale(usual);
      if (status == ARCHIVE_EOF) return false;
      if (status != ARCHIVE_OK && status != ARCHIVE_WARN) fail();
    } while (archive_entry_filetype(entry) != AE_IFREG);
    if (archive_entry_is_encrypted(entry) != 0)
      throw InputError(name_, 0, "the archive is encrypted; unpack it with its password first");
    return true;
  }

  std::size_t read(std::span<char> buffer) override {
    std::size_t done = 0;
    while (done < buffer.size()) {
      const la_ssize_t count = archive_read_data(archive_.get(), buffer.data() + done, buffer.size() - done);
      if (count < 0) fail();
      if (count == 0) break;
      done += count;
    }
    return done;
  }

 private:
  [[noreturn]] void fail() const {
    const char* cause = archive_error_string(archive_.get());
    throw InputError(name_, 0,
                     fmt::format("the archive is damaged or cut short ({}); fetch it again",
                                 cause != nullptr ? cause : "no cause is known"));
  }

  std::string name_;
  std::unique_ptr<archive, decltype(&archive_read_free)> archive_{archive_read_new(), archive_read_free};
};

}  // namespace

std::unique_ptr<ByteStream> gunzip(std::unique_ptr<ByteStream> packed, std::string name) {
  return std::make_unique<GzipBytes>(std::move(packed), std::move(name));
}

void for_each_member(const OpenFile& archive, const std::string& name,
                     const std::function<bool(const std::string&, ByteStream&)>& visit) {
  ArchiveReader reader(archive, name);
  std::string member;
  while (reader.next(member) && visit(member, reader)) continue;
}

}  // namespace mase::inline readings
