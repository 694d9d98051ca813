// NEM12, the interval data of AEMO's Meter Data File Format, as one row for each interval.
//
//   200,NMI,configuration,register,suffix,stream,serial number,unit,minutes,...   opens a channel
//   300,date,value,...,value,quality,...                                          gives a day of it
//   400,first interval,last interval,quality,...                                  follows a day of quality V

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "readings/sources/formats.hpp"
#include "text/strings.hpp"

namespace mase::inline readings {
namespace {

constexpr int kMinutesOfDay = 1440;

/// By the suffix's first letter. AEMO names the directions as the grid sees them; these are the consumer's.
/// The other letters are check meters, averages of two meters, and the like.
constexpr std::array<Word<std::string_view>, 9> kNem12Channels{{{"E", "active import"},
                                                                {"B", "active export"},
                                                                {"Q", "reactive import"},
                                                                {"K", "reactive export"},
                                                                {"N", "active net"},
                                                                {"X", "reactive net"},
                                                                {"T", "apparent import"},
                                                                {"G", "power factor"},
                                                                {"V", "voltage"}}};

/// The suffix's second character numbers the meter's elements, whose energies add up.
std::string nem12_channel(std::string_view suffix) {
  const auto channel = suffix.size() == 2 ? look_up(kNem12Channels, suffix.substr(0, 1)) : std::nullopt;
  if (!channel) return "ignore";
  const char mark = lower_letter(suffix[1]);
  const int number = is_digit(mark) ? mark - '0' : 10 + mark - 'a';
  if (*channel == "power factor") return number == 1 ? "power factor" : "ignore";
  return fmt::format("{} {} {}", *channel, *channel == "voltage" ? "phase" : "part", number);
}

class Nem12Rows final : public RowSource {
 public:
  Nem12Rows(std::unique_ptr<RowSource> text, std::string name)
      : text_(std::move(text)), name_(std::move(name)) {
    more_ = opens_nem12(*text_);
    text_->settle();
  }

  bool next() override {
    if (cells_.empty()) {
      cells_ = {"NMI",      "meter serial number", "channel", "unit",   "date",
                "end time", "interval minutes",    "value",   "quality"};
      line_ = text_->line();
      return true;
    }
    while (served_ == values_.size()) {
      if (!more_) return false;
      take_record();
    }
    const std::size_t k = served_++;
    cells_ = {nmi_, serial_, channel_, unit_, date_, clocks_[k], minutes_, values_[k], qualities_[k]};
    return true;
  }

  [[nodiscard]] char delimiter() const override { return text_->delimiter(); }

  void add_notes(Notes& notes) const override {
    text_->add_notes(notes);
    if (!ended_) notes.push_back(name_ + ": no 900 record ends the file, so it may be cut short");
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const { throw InputError(name_, text_->line(), cause); }

  [[nodiscard]] int whole_number(std::size_t column, std::string_view what, int most) const {
    const double number = parse_number(text_->text(column)).value_or(0);
    if (number >= 1 && number <= most && number == std::floor(number)) return static_cast<int>(number);
    refuse(
        fmt::format("the {} {} is not a whole number from 1 to {}", what, quote(text_->text(column)), most));
  }

  void advance() {
    do {
      more_ = text_->next();
    } while (more_ && text_->is_blank(0) && text_->is_blank(1) && text_->is_blank(2));
  }

  void take_record() {
    const std::string_view record = text_->text(0);
    ended_ = record == "900";
    if (record == "300") return take_day();
    if (record == "200") {
      take_channel();
    } else if (record != "100" && record != "500" && record != "550" && !ended_) {
      refuse(
          record == "400"
              ? "a 400 record must follow a 300 record"
              : fmt::format("{} is no record of NEM12; each line starts with 100, 200, 300, 400, 500 or 900",
                            quote(record)));
    }
    advance();
  }

  void take_channel() {
    nmi_ = text_->text(1);
    if (text_->text(4).size() != 2)
      refuse(fmt::format("the suffix {} is not two characters, such as E1", quote(text_->text(4))));
    channel_ = nem12_channel(text_->text(4));
    serial_ = text_->text(6);
    unit_ = text_->text(7);
    const int minutes = whole_number(8, "interval length", kMinutesOfDay);
    if (kMinutesOfDay % minutes != 0)
      refuse(fmt::format("intervals of {} minutes do not fill a day", minutes));
    minutes_ = std::to_string(minutes);
    clocks_.clear();
    for (int end = minutes; end <= kMinutesOfDay; end += minutes)
      clocks_.push_back(fmt::format("{:02}:{:02}", end / 60, end % 60));
  }

  void take_day() {
    if (clocks_.empty()) refuse("a 300 record must follow a 200 record");
    const std::size_t count = clocks_.size();
    const auto is_flag = [&](std::size_t column) {
      const std::string_view cell = text_->text(column);
      return !cell.empty() && lower_letter(cell[0]) >= 'a' && lower_letter(cell[0]) <= 'z';
    };
    if (!is_flag(2 + count) || is_flag(1 + count)) {
      refuse(fmt::format(
          "the 300 record does not have {} values and then a quality, as intervals of {} minutes need", count,
          minutes_));
    }
    line_ = text_->line();
    date_ = text_->text(1);
    values_.resize(count);
    for (std::size_t k = 0; k < count; ++k) values_[k] = text_->text(2 + k);
    qualities_.assign(count, std::string(text_->text(2 + count)));
    served_ = 0;
    for (advance(); more_ && text_->text(0) == "400"; advance()) {
      const int first = whole_number(1, "first interval", static_cast<int>(count));
      const int last = whole_number(2, "last interval", static_cast<int>(count));
      if (last < first || !is_flag(3))
        refuse("a 400 record needs a first and a last interval, and a quality");
      std::fill(qualities_.begin() + first - 1, qualities_.begin() + last, text_->text(3));
    }
    if (std::ranges::any_of(qualities_, [](const std::string& quality) { return same_word(quality, "V"); }))
      throw InputError(name_, line_,
                       "the day's quality is V, but 400 records do not give that of every interval");
  }

  std::unique_ptr<RowSource> text_;
  std::string name_;
  bool more_ = false;  ///< `text_` is on a record that is yet to be taken.
  bool ended_ = false;
  std::string nmi_, serial_, channel_, unit_, minutes_, date_;
  std::vector<std::string> clocks_, values_, qualities_;
  std::size_t served_ = 0;
};

}  // namespace

bool opens_nem12(RowSource& text) {
  constexpr int kMostTitles = 10;
  for (int count = 0; count <= kMostTitles && text.next(); ++count) {
    do {
      // Some portals leave out the 100 record.
      const bool is_channel = text.text(0) == "200" && text.text(4).size() == 2 &&
                              !is_digit(text.text(4)[0]) && parse_number(text.text(8));
      if (is_channel || (text.text(0) == "100" && same_word(text.text(1), "NEM12"))) return true;
    } while (text.cut_again());
  }
  return false;
}

std::unique_ptr<RowSource> open_nem12_rows(std::unique_ptr<RowSource> text, const std::string& name) {
  return std::make_unique<Nem12Rows>(std::move(text), name);
}

}  // namespace mase::inline readings
