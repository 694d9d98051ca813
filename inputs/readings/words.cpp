#include "readings/words.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "measurement/functions.hpp"

namespace mase {
namespace {

constexpr std::array<Word<Quantity>, 9> kKinds{{{"v", Quantity::voltage},
                                                {"p", Quantity::active_power},
                                                {"q", Quantity::reactive_power},
                                                {"i", Quantity::current},
                                                {"v_angle", Quantity::voltage_angle},
                                                {"i_angle", Quantity::current_angle},
                                                {"power_angle", Quantity::power_angle},
                                                {"tap", Quantity::tap},
                                                {"status", Quantity::status}}};

constexpr std::array<Word<MeterClass>, 4> kClasses{{{"meter", MeterClass::meter},
                                                    {"scada", MeterClass::scada},
                                                    {"pmu", MeterClass::pmu},
                                                    {"pseudo", MeterClass::pseudo}}};

template <class T, std::size_t N>
std::string_view word_for(const std::array<Word<T>, N>& words, T meaning) {
  return std::find_if(words.begin(), words.end(),
                      [&](const Word<T>& word) { return word.meaning == meaning; })
      ->text;
}

}  // namespace

std::string quote(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 80);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  std::string shown(text.substr(0, length));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char c) { return c < ' '; }, ' ');
  return fmt::format("'{}{}'", shown, length < text.size() ? "..." : "");
}

Quantity parse_kind(std::string_view text) {
  if (const auto quantity = look_up(kKinds, text)) return *quantity;
  constexpr std::string_view kChoices = "use v, i, p, q, v_angle, i_angle, power_angle, tap or status";
  if (text.empty()) throw RowError(fmt::format("the kind is blank; {}, or remove the row", kChoices));
  throw RowError(fmt::format("unknown kind {}; {}", quote(text), kChoices));
}

MeterClass parse_class(std::string_view text) {
  if (const auto meter_class = look_up(kClasses, text)) return *meter_class;
  throw RowError(fmt::format("unknown class {}; use scada, meter, pmu or pseudo", quote(text)));
}

std::string_view kind_word(Quantity quantity) {
  return word_for(kKinds, quantity);
}

std::string_view class_word(MeterClass meter_class) {
  return word_for(kClasses, meter_class);
}

MeterClass default_class(const Channel& channel) {
  if (is_setting(channel.quantity)) return MeterClass::scada;
  if (is_angle(channel.quantity)) return MeterClass::pmu;
  return channel.site == Site::device ? MeterClass::meter : MeterClass::scada;
}

bool is_absent(std::string_view text) {
  if (text.empty()) return true;
  if (is_digit(text.back())) return false;
  constexpr std::array<std::string_view, 10> kMarks{"nan",  "-nan", "na",   "n/a", "#n/a",
                                                    "#n/d", "null", "none", "\\n", "-"};
  return std::any_of(kMarks.begin(), kMarks.end(),
                     [&](std::string_view mark) { return same_word(text, mark); });
}

}  // namespace mase
