#include "support/raw_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "support/errors.hpp"

namespace mase::inline support {

namespace fs = std::filesystem;

RawFile::RawFile(fs::path path, Mode mode) : path_(std::move(path)) {
  const int flags = mode == Mode::read ? O_RDONLY : mode == Mode::write ? O_WRONLY : O_WRONLY | O_CREAT;
  descriptor_ = ::open(path_.c_str(), flags | O_CLOEXEC, 0666);
  if (descriptor_ >= 0) return;
  if (errno == ENOSPC || errno == EDQUOT) fail_to_write();
  throw InputError(
      path_.string(), 0,
      fmt::format("cannot {} it: {}", mode == Mode::read ? "open" : "write", std::strerror(errno)));
}

RawFile::~RawFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void RawFile::fail_to_write() const {
  throw std::runtime_error(fmt::format("{}: cannot write it: {}", path_.string(), std::strerror(errno)));
}

std::uint64_t RawFile::size() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0) throw InputError(path_.string(), 0, std::strerror(errno));
  return status.st_size;
}

void RawFile::read(std::uint64_t offset, std::span<char> bytes) const {
  while (!bytes.empty()) {
    const ssize_t done = ::pread(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (done < 0 && errno == EINTR) continue;
    if (done <= 0)
      throw InputError(path_.string(), 0, done == 0 ? "it ends too early" : std::strerror(errno));
    bytes = bytes.subspan(done);
    offset += done;
  }
}

void RawFile::write(std::uint64_t offset, std::span<const char> bytes) {
  while (!bytes.empty()) {
    const ssize_t done = ::pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (done < 0 && errno == EINTR) continue;
    if (done <= 0) fail_to_write();
    bytes = bytes.subspan(done);
    offset += done;
  }
}

void RawFile::resize(std::uint64_t size) {
  if (::ftruncate(descriptor_, static_cast<off_t>(size)) != 0) fail_to_write();
}

bool RawFile::claim() {
  // A file system without locks gives other errors, and is taken on trust.
  struct flock lock {};
  lock.l_type = F_WRLCK;
  lock.l_len = 1;
  return ::fcntl(descriptor_, F_OFD_SETLK, &lock) == 0 || (errno != EAGAIN && errno != EACCES);
}

bool RawFile::has_its_name() const {
  struct stat opened {};
  struct stat named {};
  return ::fstat(descriptor_, &opened) == 0 && ::stat(path_.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}

// See nfs_can_extend_write() in Linux's fs/nfs/write.c.
void RawFile::forget_cached_pages() const {
  struct statfs system {};
  if (::fstatfs(descriptor_, &system) == 0 && system.f_type == NFS_SUPER_MAGIC)
    ::posix_fadvise(descriptor_, 0, 0, POSIX_FADV_DONTNEED);
}

// A rename can reach the disk before the data, and a crash would then leave neither the old file nor the new.
// Each writer syncs for itself, since its pages may be on a machine of its own.
void RawFile::sync() {
  if (::fsync(descriptor_) != 0 && errno != EINVAL && errno != ENOTSUP && errno != ENOSYS) fail_to_write();
}

void RawFile::close() {
  sync();
  if (::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR) fail_to_write();
}

fs::path partial_path(const fs::path& output) {
  return output.string() + ".partial";
}

void rename_durably(const fs::path& from, const fs::path& to) {
  fs::rename(from, to);
  const int folder = ::open(to.has_parent_path() ? to.parent_path().c_str() : ".", O_RDONLY | O_CLOEXEC);
  if (folder < 0) return;
  ::fsync(folder);
  ::close(folder);
}

OutputLock::OutputLock(const fs::path& output) {
  // A run that ends removes its file, perhaps just after it was opened here. The tries are limited, since
  // some file systems do not keep a file's number.
  constexpr int kMostTries = 3;
  for (int tries = 0; tries < kMostTries && !(file_ && file_->has_its_name()); ++tries) {
    if (!file_.emplace(partial_path(output).string() + ".lock", RawFile::Mode::create).claim()) {
      throw InputError(partial_path(output).string(), 0,
                       "another run is writing it; wait for that, or choose another output");
    }
  }
}

OutputLock::~OutputLock() {
  std::error_code ignored;
  if (file_) fs::remove(file_->path(), ignored);
}

PartialFile::PartialFile(const fs::path& output)
    : OutputLock(output), RawFile(partial_path(output), Mode::create), output_(output) {}

PartialFile::~PartialFile() {
  std::error_code ignored;
  if (!is_published_) fs::remove(path(), ignored);
}

void PartialFile::publish() {
  close();
  is_published_ = true;
  rename_durably(path(), output_);
}

}  // namespace mase::inline support
