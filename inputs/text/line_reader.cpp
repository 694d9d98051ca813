#include "text/line_reader.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "text/encoding.hpp"

namespace mase::inline inputs {
namespace {

constexpr std::size_t kChunkBytes = std::size_t{64} << 10;
constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";
constexpr char kControlZ = '\x1A';

}  // namespace

struct LineReader::State {
  std::string name;
  Notes* notes = nullptr;
  std::unique_ptr<ByteStream> file;
  std::string encoding;
  std::optional<Decoder> decoder;

  std::string bytes;  ///< Read, and not yet moved to `text`.
  std::string text;   ///< With LF for every line end.
  std::string recoded_line;
  std::size_t position = 0;  ///< Of the next line in `text`.
  long line_number = 0;
  bool ended = false;
  bool illegal = false;  ///< `text` stops at bytes that the decoder refuses.
  bool ascii = true;     ///< Holds for all of `text`.
  bool after_return = false;
  bool noted = false;

  void read_chunk() {
    const std::size_t kept = bytes.size();
    bytes.resize(kept + kChunkBytes);
    const std::size_t count = file->read({bytes.data() + kept, kChunkBytes});
    bytes.resize(kept + count);
    ended = count < kChunkBytes;
  }

  void decode_chunk() {
    const std::size_t start = text.size();
    if (decoder) {
      illegal = !decoder->convert(bytes, text) ||
                (ended && bytes.find_first_not_of("\r\n\x1A") != std::string::npos);
    } else {
      text += bytes;
      bytes.clear();
    }
    normalize(start);
    ascii = is_ascii(text);
  }

  void normalize(std::size_t start) {
    const auto holds = [&](char c) { return text.find(c, start) != std::string::npos; };
    if (!after_return && !holds('\r') && !holds('\0') && !holds(kControlZ)) return;
    char* out = text.data() + start;
    bool was_return = after_return;
    for (const char c : std::string_view(text).substr(start)) {
      if (c == '\0' || c == kControlZ) continue;
      if (c != '\n' || !was_return) *out++ = c == '\r' ? '\n' : c;
      was_return = c == '\r';
    }
    after_return = was_return;
    text.resize(out - text.data());
  }

  /// Where the next line ends in `text`, after reading as much as that takes.
  std::size_t find_line_end() {
    std::size_t end = text.find('\n', position);
    for (std::size_t read = 0; end == std::string::npos; read += kChunkBytes) {
      if (illegal) {
        throw InputError(name, line_number + 1,
                         "the text is not valid " + encoding + "; name its encoding with --encoding");
      }
      if (ended) return text.size();
      text.erase(0, position);
      position = 0;
      // Dropped bytes count too, or a device full of NULs would never end.
      if (text.size() > kMaxLineBytes || read > 4 * kMaxLineBytes) refuse_long_line();
      const std::size_t searched = text.size();
      read_chunk();
      decode_chunk();
      end = text.find('\n', searched);
    }
    return end;
  }

  [[noreturn]] void refuse_long_line() const {
    throw InputError(
        name, line_number + 1,
        fmt::format("the line is longer than the limit of {} MiB; split it", kMaxLineBytes >> 20));
  }

  std::string_view as_utf8(std::string_view line) {
    if (line.starts_with(kByteOrderMark)) line.remove_prefix(kByteOrderMark.size());
    if (decoder || is_utf8(line)) return line;
    if (!noted) {
      notes->push_back(fmt::format("{}:{}: not UTF-8, so read as Windows-1252", name, line_number));
      noted = true;
    }
    decode_windows_1252(line, recoded_line);
    return recoded_line;
  }
};

LineReader::LineReader(const std::filesystem::path& path, Notes& notes, std::string_view encoding)
    : LineReader(path.string(), bytes_of(std::make_shared<OpenFile>(path)), notes, encoding) {}

LineReader::LineReader(std::string name, std::unique_ptr<ByteStream> bytes, Notes& notes,
                       std::string_view encoding)
    : state_(std::make_unique<State>()) {
  State& state = *state_;
  state.name = std::move(name);
  state.notes = &notes;
  state.file = std::move(bytes);
  state.read_chunk();

  // What the file shows of itself outranks the option, which serves all the files of a run.
  state.encoding = detect_wide_encoding(state.bytes);
  if (state.encoding.empty()) {
    const std::string_view binary = describe_binary(state.bytes);
    if (!binary.empty()) throw InputError(state.name, 0, binary);
    if (!state.bytes.starts_with(kByteOrderMark)) state.encoding = encoding;
  }
  if (!state.encoding.empty()) state.decoder.emplace(state.encoding);
  state.decode_chunk();
}

LineReader::~LineReader() = default;

std::optional<std::string_view> LineReader::next() {
  State& state = *state_;
  const std::size_t end = state.find_line_end();
  if (state.position == state.text.size()) return std::nullopt;
  const std::string_view line(state.text.data() + state.position, end - state.position);
  if (line.size() > kMaxLineBytes) state.refuse_long_line();
  state.position = std::min(end + 1, state.text.size());
  ++state.line_number;
  return state.ascii ? line : state.as_utf8(line);
}

long LineReader::line_number() const {
  return state_->line_number;
}

}  // namespace mase::inline inputs
