#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "readings/options.hpp"
#include "readings/times.hpp"

namespace mase::inline readings {

/// The decimal mark that a numeral proves: ',' for "1,5" and "1.234.567", but 0 for "12" and "1,234".
char proven_decimal_mark(std::string_view text);

/// A finite number with this decimal mark. The other mark, a space or an apostrophe may group thousands,
/// and a minus may follow the digits, as billing systems write it.
std::optional<double> parse_numeral(std::string_view text, char decimal_mark);

/// A row's date and time cells as one text, which may point into `buffer`.
std::string_view join_date_and_time(std::string_view date, std::string_view time, std::string& buffer);

/// How one file writes numbers and dates. Where a cell has two meanings (1,234 or 01/02/2026), it looks
/// ahead for a cell that has only one. What it cannot read or settle is a RowError.
class Dialect {
 public:
  /// Shows the file's cells of one kind to a function, until that returns true.
  using LookAhead = std::function<void(const std::function<bool(std::string_view)>&)>;

  Dialect(char delimiter, const ReadingsOptions& options, LookAhead numbers, LookAhead times);

  /// Takes over what was settled under an earlier header of the file.
  void continue_from(const Dialect& earlier) {
    decimal_mark_ = decimal_mark_ != 0 ? decimal_mark_ : earlier.decimal_mark_;
    date_order_ = date_order_ != DateOrder::detect ? date_order_ : earlier.date_order_;
  }

  /// `column` is for the message.
  double number(std::string_view text, std::string_view column);
  Stamp stamp(std::string_view text);

 private:
  void settle_decimal_mark(std::string_view text, std::string_view column);
  void settle_date_order(std::string_view text);

  ReadingsOptions options_;
  LookAhead numbers_;
  LookAhead times_;
  char delimiter_;
  char decimal_mark_ = options_.decimal;
  DateOrder date_order_ = options_.date_order;
};

}  // namespace mase::inline readings
