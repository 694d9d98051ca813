// Delimited text, as RFC 4180 has it and as spreadsheets and people write it.

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "readings/sources/formats.hpp"
#include "text/line_reader.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

class TextRows final : public RowSource {
 public:
  TextRows(const SourceFile& file, const ReadingsOptions& options, Notes& notes)
      : name_(file.name),
        lines_(file.name, file.open(), notes, options.encoding),
        given_(options.delimiter != 0),
        candidates_(given_ ? std::string(1, options.delimiter) : ",;\t|") {}

  bool next() override {
    while (const auto line = lines_.next()) {
      line_ = lines_.line_number();
      text_ = *line;
      if (!settled_) {
        if (!given_ && text_.size() > 4 && same_word(text_.substr(0, 4), "sep="))
          candidates_.insert(0, 1, text_[4]);
        tried_ = 0;
        return cut_again();
      }
      if (!text_.starts_with('#')) {
        cut_row();
        return true;
      }
      ++comments_;
    }
    return false;
  }

  bool cut_again() override {
    if (tried_ == candidates_.size()) return false;
    delimiter_ = candidates_[tried_++];
    if (!cut(text_)) cells_.clear();
    return true;
  }

  void settle() override { settled_ = true; }
  [[nodiscard]] char delimiter() const override { return delimiter_; }

  void add_notes(Notes& notes) const override {
    if (comments_ > 0)
      notes.push_back(fmt::format("{}: lines passed over as comments (#): {}", name_, comments_));
  }

 private:
  void cut_row() {
    constexpr int kMaxLinesOfRow = 100;
    if (cut(text_)) return;
    std::string joined(text_);
    for (int count = 1; count < kMaxLinesOfRow && joined.size() < LineReader::kMaxLineBytes; ++count) {
      const auto more = lines_.next();
      if (!more) break;
      joined.append(1, '\n').append(*more);
      if (cut_quoted(joined)) return;
    }
    throw InputError(name_, line_,
                     "a quote opens here and does not close at the end of a cell; close it or remove it");
  }

  void check_width() const {
    if (cells_.size() > kMaxColumns)
      throw InputError(name_, line_,
                       fmt::format("the row has more than {} cells; split the file", kMaxColumns));
  }

  /// False if a quoted cell does not end on this line.
  bool cut(std::string_view line) {
    if (line.find('"') != std::string_view::npos) return cut_quoted(line);
    cells_.clear();
    // Eight bytes at a time: the sum sets the high bit of each byte that differs from the delimiter.
    constexpr std::uint64_t kOnes = 0x0101010101010101;
    constexpr std::uint64_t kLowBits = 0x7F * kOnes;
    const std::uint64_t delimiters = static_cast<unsigned char>(delimiter_) * kOnes;
    std::size_t start = 0;
    std::size_t at = 0;
    const auto end_cell = [&](std::size_t stop) {
      cells_.push_back(strip_cell({line.data() + start, stop - start}));
      start = stop + 1;
    };
    for (std::uint64_t word = 0; std::endian::native == std::endian::little && at + 8 <= line.size();
         at += 8) {
      std::memcpy(&word, line.data() + at, 8);
      word ^= delimiters;
      for (word = ~(((word & kLowBits) + kLowBits) | word | kLowBits); word != 0; word &= word - 1)
        end_cell(at + std::countr_zero(word) / 8);
    }
    for (; at < line.size(); ++at) {
      if (line[at] == delimiter_) end_cell(at);
    }
    end_cell(line.size());
    check_width();
    return true;
  }

  bool cut_quoted(std::string_view line) {
    cells_.clear();
    unquoted_.clear();
    unquoted_.reserve(line.size());  // The cells point into it, so it must not move.
    for (std::size_t at = 0; at <= line.size();) {
      const std::size_t start = unquoted_.size();
      while (at < line.size() && line[at] == ' ' && delimiter_ != ' ') ++at;
      const bool quoted = at < line.size() && line[at] == '"';
      while (quoted && at < line.size() && line[at] == '"') {
        const std::size_t close = line.find('"', at + 1);
        if (close == std::string_view::npos) return false;
        unquoted_ += line.substr(at + 1, close - at - 1);
        at = close + 1;
        if (at < line.size() && line[at] == '"') unquoted_ += '"';
      }
      const std::size_t stop = std::min(line.find(delimiter_, at), line.size());
      const std::string_view rest = line.substr(at, stop - at);
      if (quoted && !trim(rest).empty()) return false;
      unquoted_ += rest;
      std::string_view cell = std::string_view(unquoted_).substr(start);
      // ="007" is how an export keeps a spreadsheet from dropping the zeros.
      if (cell.size() > 2 && cell.starts_with("=\"") && cell.find('"', 2) == cell.size() - 1)
        cell = cell.substr(2, cell.size() - 3);
      cells_.push_back(strip_cell(cell));
      at = stop + 1;
    }
    check_width();
    return true;
  }

  std::string name_;
  LineReader lines_;
  bool given_;
  std::string candidates_;  ///< The delimiters to try.
  std::size_t tried_ = 0;
  char delimiter_ = 0;
  bool settled_ = false;
  std::string_view text_;
  std::string unquoted_;
  long comments_ = 0;
};

}  // namespace

std::unique_ptr<RowSource> open_text_rows(const SourceFile& file, const ReadingsOptions& options,
                                          Notes& notes) {
  return std::make_unique<TextRows>(file, options, notes);
}

}  // namespace mase::inline readings
