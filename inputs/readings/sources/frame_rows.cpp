// A table in memory, as rows under its headings.

#include <fmt/format.h>

#include "readings/sources/row_source.hpp"
#include "readings/times.hpp"

namespace mase::inline readings {
namespace {

class FrameRows final : public RowSource {
 public:
  explicit FrameRows(const ReadingsFrame& frame) : frame_(frame), times_(frame.columns.size()) {
    line_ = -1;
    for (const FrameColumn& column : frame.columns) {
      if (std::max({column.numbers.size(), column.times.size(), column.codes.size()}) != frame.rows)
        refuse(column, fmt::format("does not have {} rows", frame.rows));
      cells_.push_back(strip_cell(column.heading));
    }
    numbers_.assign(cells_.size(), kNaN);
  }

  bool next() override {
    if (line_ == static_cast<long>(frame_.rows)) return false;
    if (++line_ == 0) return true;
    const auto row = static_cast<std::size_t>(line_ - 1);
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      const FrameColumn& column = frame_.columns[k];
      if (row < column.numbers.size()) {
        cells_[k] = {};
        numbers_[k] = column.numbers[row];
      } else if (row < column.times.size()) {
        cells_[k] = time_text(k, column.times[row]);
      } else {
        const std::int32_t code = column.codes[row];
        if (code >= std::ssize(column.texts)) refuse(column, "has a code beyond its texts");
        cells_[k] = code < 0 ? std::string_view() : strip_cell(column.texts[code]);
      }
    }
    return true;
  }

 private:
  struct WrittenTime {
    Ticks time = kTimeless;
    std::string text;
  };

  [[noreturn]] void refuse(const FrameColumn& column, std::string_view cause) const {
    throw InputError(frame_.name, line_, fmt::format("the column '{}' {}", column.heading, cause));
  }

  std::string_view time_text(std::size_t k, Ticks time) {
    if (time == kTimeless) return {};
    const FrameColumn& column = frame_.columns[k];
    if (time < 0 || time >= kYear3000) refuse(column, "has a time before 1970 or after 2999");
    if (time != times_[k].time)
      times_[k] = {time, label_of({TimeForm::date, time, column.utc ? std::optional(0) : std::nullopt})};
    return times_[k].text;
  }

  const ReadingsFrame& frame_;
  std::vector<WrittenTime> times_;
};

}  // namespace

SourceTable table_of(const ReadingsFrame& frame) {
  return {.name = frame.name, .format = "table in memory", .titles = {frame.name}, .open = [&frame](Notes&) {
            return std::make_unique<FrameRows>(frame);
          }};
}

}  // namespace mase::inline readings
