#include "readings/files/source_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "readings/files/compression.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kStartBytes = std::size_t{16} << 10;
constexpr std::size_t kCopyBytes = std::size_t{64} << 10;
constexpr int kMaxArchiveDepth = 3;
constexpr std::size_t kMaxArchiveMembers = 1'000'000;

/// Whether a file that stands beside readings is plainly something else, by its name.
bool is_document(const fs::path& path) {
  constexpr std::array<std::string_view, 7> kStems{"readme",  "license", "licence", "leiame",
                                                   "leia-me", "leeme",   "thumbs"};
  constexpr std::array<std::string_view, 20> kExtensions{
      ".md",  ".pdf",  ".doc", ".docx", ".html", ".png",     ".jpg", ".toml", ".ini",  ".log",
      ".dss", ".mase", ".h5",  ".py",   ".sh",   ".partial", ".xsd", ".xsl",  ".xslt", ".sha256"};
  for (const fs::path& part : path) {
    const std::string text = part.string();
    if ((text.starts_with('.') && text != ".") || text.starts_with("~$") || text == "__MACOSX") return true;
  }
  return std::ranges::count(kStems, lower_case(path.stem().string())) > 0 ||
         std::ranges::count(kExtensions, lower_case(path.extension().string())) > 0;
}

/// What is passed over in one folder or archive.
class PassedOver {
 public:
  void add(std::string_view name) {
    constexpr int kMostNames = 5;
    if (++count_ <= kMostNames) names_ += (count_ > 1 ? ", " : "") + quote(name);
    if (count_ == kMostNames + 1) names_ += " and more";
  }

  void tell(const std::string& container, std::size_t taken, Notes& notes) const {
    if (taken == 0) throw InputError(container, 0, "it holds no file of readings");
    if (count_ > 0)
      notes.push_back(
          fmt::format("{}: files passed over as no readings: {} ({})", container, count_, names_));
  }

 private:
  int count_ = 0;
  std::string names_;
};

/// Counts the bytes that pass for the first time, however often their file is opened.
class CountedBytes final : public ByteStream {
 public:
  CountedBytes(std::unique_ptr<ByteStream> bytes, std::shared_ptr<std::uint64_t> furthest,
               std::function<void(std::uint64_t)> add)
      : bytes_(std::move(bytes)), furthest_(std::move(furthest)), add_(std::move(add)) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count = bytes_->read(buffer);
    offset_ += count;
    if (offset_ > *furthest_) add_(offset_ - std::exchange(*furthest_, offset_));
    return count;
  }

 private:
  std::unique_ptr<ByteStream> bytes_;
  std::shared_ptr<std::uint64_t> furthest_;
  std::function<void(std::uint64_t)> add_;
  std::uint64_t offset_ = 0;
};

class Unpacker {
 public:
  Unpacker(Notes& notes, const std::function<void(const SourceFile&)>& visit)
      : notes_(notes), visit_(visit) {}

  void unpack(const fs::path& path) {
    outermost_ = path.string();
    const auto file = std::make_shared<const OpenFile>(path);
    packed_bytes_ = file->size();
    SourceFile source{.name = outermost_, .open = [file] { return bytes_of(file); }};
    source.can_reopen = file->is_regular();
    if (!source.can_reopen)
      source.open = counted(source.open, [this](std::uint64_t n) { packed_bytes_ += n; });
    take(std::move(source), file->is_regular() ? file : nullptr, 0);
  }

 private:
  using Opener = std::function<std::unique_ptr<ByteStream>()>;

  static Opener counted(Opener open, std::function<void(std::uint64_t)> add) {
    return [open = std::move(open), add = std::move(add), furthest = std::make_shared<std::uint64_t>()] {
      return std::make_unique<CountedBytes>(open(), furthest, add);
    };
  }

  void count_unpacked(std::uint64_t count) {
    unpacked_bytes_ += count;
    if (unpacked_bytes_ <= std::max(kLeastUnpackedBytes, kMaxUnpackedRatio * packed_bytes_)) return;
    throw InputError(outermost_, 0,
                     fmt::format("it unpacks to more than the limit of {} times its size, or {} MiB; if it "
                                 "is sound, unpack it first",
                                 kMaxUnpackedRatio, kLeastUnpackedBytes >> 20));
  }

  std::shared_ptr<const OpenFile> copy_to_file(ByteStream& bytes, bool counts) {
    const auto file = std::make_shared<const OpenFile>();
    std::uint64_t size = 0;
    while (const std::size_t count = bytes.read(buffer_)) {
      if (counts) count_unpacked(count);
      file->write(size, {buffer_.data(), count});
      size += count;
    }
    return file;
  }

  /// `file` holds the source's bytes as they are, if any file does.
  void take(SourceFile source, const std::shared_ptr<const OpenFile>& file, int depth) {
    const std::shared_ptr<ByteStream> bytes = source.open();
    source.start.resize(kStartBytes);
    source.start.resize(bytes->read(source.start));
    if (!source.can_reopen)
      source.open = [start = source.start, bytes] { return std::make_unique<ResumedBytes>(start, bytes); };

    constexpr std::size_t kTarMarkAt = 257;
    const bool is_gzip = source.start.starts_with("\x1F\x8B");
    const bool is_archive =
        source.start.starts_with("PK\x03\x04") || source.start.starts_with("PK\x05\x06") ||
        (source.start.find("ustar", kTarMarkAt) == kTarMarkAt && source.start[kTarMarkAt - 1] == '\0');
    if (!is_gzip && !is_archive) return visit_(source);
    if (depth > kMaxArchiveDepth) {
      throw InputError(
          source.name, 0,
          fmt::format("it lies within more than {} archives; unpack it first", kMaxArchiveDepth));
    }
    if (is_archive)
      return take_archive(source.name, file ? *file : *copy_to_file(*source.open(), false), depth);
    source.open = counted([open = source.open, name = source.name] { return gunzip(open(), name); },
                          [this](std::uint64_t count) { count_unpacked(count); });
    take(std::move(source), nullptr, depth + 1);
  }

  void take_archive(const std::string& name, const OpenFile& archive, int depth) {
    bool is_workbook = false;
    for_each_member(archive, name, [&](const std::string& member, ByteStream&) {
      if (++members_ > kMaxArchiveMembers)
        throw InputError(name, 0, fmt::format("it holds more than {} files", kMaxArchiveMembers));
      if (member == "xl/workbook.bin" || member == "META-INF/manifest.xml")
        throw InputError(name, 0, "this is an .xlsb or .ods spreadsheet; save it as .xlsx or CSV");
      is_workbook = member == "xl/workbook.xml";
      return !is_workbook;
    });
    if (is_workbook) return take_workbook(name, archive);

    PassedOver passed_over;
    std::size_t taken = 0;
    for_each_member(archive, name, [&](const std::string& member, ByteStream& bytes) {
      if (is_document(member)) {
        passed_over.add(member);
        return true;
      }
      ++taken;
      const std::shared_ptr<const OpenFile> file = copy_to_file(bytes, true);
      const std::string shown = quote(member);
      take(
          {.name = name + '/' + shown.substr(1, shown.size() - 2), .open = [file] { return bytes_of(file); }},
          file, depth + 1);
      return true;
    });
    passed_over.tell(name, taken, notes_);
  }

  void take_workbook(const std::string& name, const OpenFile& archive) {
    const auto load_part = [&](const std::string& part) {
      std::optional<std::string> text;
      for_each_member(archive, name, [&](const std::string& member, ByteStream& bytes) {
        if (!same_word(member, part)) return true;
        const std::shared_ptr<const OpenFile> file = copy_to_file(bytes, true);
        text = read_whole(*bytes_of(file), name);
        return false;
      });
      return text;
    };
    visit_({.name = name, .load_part = load_part});
  }

  Notes& notes_;
  const std::function<void(const SourceFile&)>& visit_;
  std::string outermost_;
  std::uint64_t packed_bytes_ = 0;  ///< Of a pipe, those read so far.
  std::uint64_t unpacked_bytes_ = 0;
  std::size_t members_ = 0;
  std::vector<char> buffer_ = std::vector<char>(kCopyBytes);
};

}  // namespace

std::vector<fs::path> list_files(const fs::path& path, std::span<const fs::path> others, Notes& notes) {
  std::error_code error;
  if (!fs::is_directory(path, error)) return {path};
  std::vector<fs::path> found;
  for (fs::recursive_directory_iterator entry(path, error); !error && entry != end(entry);
       entry.increment(error))
    found.push_back(entry->path());
  if (error) throw InputError(path.string(), 0, "cannot list the folder: " + error.message());
  std::ranges::sort(found);

  std::vector<fs::path> files;
  PassedOver passed_over;
  for (const fs::path& file : found) {
    const auto is_it = [&](const fs::path& other) { return fs::equivalent(file, other, error); };
    const bool is_real_folder = fs::is_directory(file, error) && !fs::is_symlink(file, error);
    if (is_real_folder || std::ranges::any_of(others, is_it)) continue;
    const fs::path relative = file.lexically_relative(path);
    if (is_document(relative) || !fs::is_regular_file(file, error)) {
      passed_over.add(relative.string());
    } else {
      files.push_back(file);
    }
  }
  passed_over.tell(path.string(), files.size(), notes);
  return files;
}

void unpack(const fs::path& path, Notes& notes, const std::function<void(const SourceFile&)>& visit) {
  Unpacker(notes, visit).unpack(path);
}

std::string read_whole(ByteStream& bytes, const std::string& name) {
  std::string text;
  for (std::size_t count = kCopyBytes; count == kCopyBytes;) {
    if (text.size() > kMaxXmlBytes) {
      throw InputError(
          name, 0, fmt::format("its XML is larger than the limit of {} GiB; split it", kMaxXmlBytes >> 30));
    }
    const std::size_t kept = text.size();
    text.resize(kept + kCopyBytes);
    count = bytes.read({text.data() + kept, kCopyBytes});
    text.resize(kept + count);
  }
  return text;
}

}  // namespace mase::inline readings
