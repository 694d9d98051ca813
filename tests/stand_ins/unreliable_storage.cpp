// For LD_PRELOAD: makes each process a node of its own with a write-back cache, as on NFS (nfs(5)). What it
// writes to a partial file or its side files, through HDF5 too, reaches that file only when it syncs, closes,
// reads, measures or resizes it.
//
//   STORAGE_FAULT="KIND RANK N"  strikes that rank at its Nth write or sync:
//     kill       the process dies, and its cache survives
//     crash      the same, by SIGSEGV
//     lose       the node dies, and only some of the cached writes arrive
//     full       writes fail from then on
//     late-full  writes are taken, but dropped when they should arrive, and only a sync says so
//   STORAGE_BYTES=N              what the files of the folder may take together
//   STORAGE_NO_LOCKS=1           as Lustre without the mount option flock
//   STORAGE_LOG=PREFIX           each rank leaves the number of its writes and syncs in PREFIX.RANK

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdarg>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

namespace {

namespace fs = std::filesystem;

std::string setting(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Empty unless it is a file of results.
fs::path watched_path(int descriptor) {
  std::error_code closed;
  const fs::path path = fs::read_symlink("/proc/self/fd/" + std::to_string(descriptor), closed);
  return path.filename().string().find(".h5.partial") != std::string::npos ? path : fs::path();
}

class Node {
 public:
  Node() {
    int victim = 0;
    std::istringstream(setting("STORAGE_FAULT")) >> kind_ >> victim >> strikes_at_;
    if (std::to_string(victim) != rank_) kind_.clear();
  }

  bool write(const fs::path& path, int descriptor, std::string bytes, off_t offset) {
    count_call();
    if ((has_struck() && kind_ == "full") || exceeds_quota(path, descriptor, bytes.size(), offset))
      return false;
    cache_[path].push_back({descriptor, std::move(bytes), offset});
    if (quota_ > 0) flush(path);
    return true;
  }

  void flush(const fs::path& path) {
    for (const Write& write : std::exchange(cache_[path], {})) {
      if (has_struck() && kind_ == "late-full") {
        has_dropped_[path] = true;
      } else {
        write.arrive();
      }
    }
  }

  /// Like Linux, it reports dropped writes once.
  bool sync(const fs::path& path) {
    count_call();
    flush(path);
    return !std::exchange(has_dropped_[path], false);
  }

  void log() const {
    if (const std::string prefix = setting("STORAGE_LOG"); !prefix.empty())
      std::ofstream(prefix + '.' + rank_) << calls_;
  }

 private:
  struct Write {
    int descriptor;
    std::string bytes;
    off_t offset;

    void arrive() const { syscall(SYS_pwrite64, descriptor, bytes.data(), bytes.size(), offset); }
  };

  [[nodiscard]] bool has_struck() const { return !kind_.empty() && calls_ >= strikes_at_; }

  void count_call() {
    ++calls_;
    if (!has_struck() || kind_.ends_with("full")) return;
    std::mt19937 random(strikes_at_);
    for (const auto& [path, writes] : cache_) {
      for (const Write& write : writes) {
        if (kind_ != "lose" || random() % 2 == 0) write.arrive();
      }
    }
    std::raise(kind_ == "crash" ? SIGSEGV : SIGKILL);
  }

  [[nodiscard]] bool exceeds_quota(const fs::path& path, int descriptor, std::size_t size,
                                   off_t offset) const {
    if (quota_ == 0) return false;
    if (lseek(descriptor, offset, SEEK_HOLE) >= offset + static_cast<off_t>(size)) return false;
    auto used = static_cast<long>(size);
    for (const auto& entry : fs::directory_iterator(path.parent_path())) {
      if (struct stat status{}; stat(entry.path().c_str(), &status) == 0) used += 512 * status.st_blocks;
    }
    return used > quota_;
  }

  std::string rank_ = std::to_string(std::stoi('0' + setting("OMPI_COMM_WORLD_RANK") + setting("PMI_RANK")));
  long quota_ = std::stol('0' + setting("STORAGE_BYTES"));
  std::string kind_;
  long strikes_at_ = 0;
  long calls_ = 0;
  std::map<fs::path, std::vector<Write>> cache_;
  std::map<fs::path, bool> has_dropped_;
};

// It is never destroyed, since libraries close files until the very end.
Node& node() {
  static Node* const kNode = new Node;
  return *kNode;
}

[[gnu::destructor]] void leave_log() {
  node().log();
}

void flush_if_watched(int descriptor) {
  if (const fs::path path = watched_path(descriptor); !path.empty()) node().flush(path);
}

bool sync_if_watched(int descriptor) {
  const fs::path path = watched_path(descriptor);
  return path.empty() || node().sync(path);
}

int fail_with(int error) {
  errno = error;
  return -1;
}

template <class Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// The parameters cannot have the C library's names, which are reserved.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

ssize_t pwrite(int descriptor, const void* bytes, size_t size, off_t offset) {
  const fs::path path = watched_path(descriptor);
  if (path.empty()) return syscall(SYS_pwrite64, descriptor, bytes, size, offset);
  if (!node().write(path, descriptor, {static_cast<const char*>(bytes), size}, offset))
    return fail_with(ENOSPC);
  return static_cast<ssize_t>(size);
}

ssize_t pread(int descriptor, void* bytes, size_t size, off_t offset) {
  flush_if_watched(descriptor);
  return syscall(SYS_pread64, descriptor, bytes, size, offset);
}

int ftruncate(int descriptor, off_t size) noexcept {
  flush_if_watched(descriptor);
  return static_cast<int>(syscall(SYS_ftruncate, descriptor, size));
}

int fstat(int descriptor, struct stat* status) noexcept {
  flush_if_watched(descriptor);
  return fstatat(descriptor, "", status, AT_EMPTY_PATH);
}

int fsync(int descriptor) {
  return sync_if_watched(descriptor) ? 0 : fail_with(ENOSPC);
}

int close(int descriptor) {
  const bool is_written = sync_if_watched(descriptor);
  const auto result = static_cast<int>(syscall(SYS_close, descriptor));
  return is_written ? result : fail_with(ENOSPC);
}

// Under its own name it would hide the struct flock.
int lock_whole_file(int descriptor, int operation) __asm__("flock");
int lock_whole_file(int descriptor, int operation) {
  if (!setting("STORAGE_NO_LOCKS").empty()) return fail_with(ENOSYS);
  return static_cast<int>(syscall(SYS_flock, descriptor, operation));
}

int fcntl(int descriptor, int command, ...) {
  if (command == F_OFD_SETLK && !setting("STORAGE_NO_LOCKS").empty()) return fail_with(ENOSYS);
  std::va_list rest;
  va_start(rest, command);
  void* const argument = va_arg(rest, void*);
  va_end(rest);
  return original<int(int, int, ...)>("fcntl")(descriptor, command, argument);
}

// Libraries that were built with large-file support call these names.
[[gnu::alias("pwrite")]] ssize_t pwrite64(int, const void*, size_t, off_t);
[[gnu::alias("pread")]] ssize_t pread64(int, void*, size_t, off_t);
[[gnu::alias("ftruncate")]] int ftruncate64(int, off_t) noexcept;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
