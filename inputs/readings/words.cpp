#include "readings/words.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "measurement/functions.hpp"
#include "measurement/words.hpp"
#include "readings/layout/vocabulary.hpp"

namespace mase::inline readings {

MeterClass parse_class(std::string_view text) {
  for (std::size_t k = 0; k < kClassNames.size(); ++k) {
    if (same_word(kClassNames[k], text)) return static_cast<MeterClass>(k);
  }
  throw RowError(fmt::format("unknown class {}; use scada, meter, pmu or pseudo", quote(text)));
}

MeterClass default_class(const Channel& channel) {
  if (is_setting(channel.quantity)) return MeterClass::scada;
  if (is_angle(channel.quantity)) return MeterClass::pmu;
  return channel.site == Site::device ? MeterClass::meter : MeterClass::scada;
}

bool is_mark_of_absence(std::string_view text) {
  constexpr std::array<std::string_view, 13> kMarks{"nan",  "-nan", "na", "n/a", "#n/a", "#n/d", "null",
                                                    "none", "\\n",  "-",  "?",   "<na>", "nat"};
  return std::any_of(kMarks.begin(), kMarks.end(),
                     [&](std::string_view mark) { return same_word(text, mark); });
}

bool is_historian_word(std::string_view text) {
  // The states of OSIsoft PI that stand for no value, and the errors of spreadsheets.
  constexpr std::array<std::string_view, 19> kStates{
      "i/o timeout", "shutdown",  "intf shut",   "pt created", "configure",   "scan off",    "no data",
      "no result",   "no sample", "not connect", "over range", "under range", "out of serv", "arc off-line",
      "offline",     "#value!",   "#div/0!",     "#ref!",      "#num!"};
  const auto is_it = [&](std::string_view state) { return same_word(text, state); };
  return std::ranges::any_of(kStates, is_it) || text.starts_with("[-") ||
         Wording(text).has(Term::bad, Term::absent);
}

std::optional<bool> parse_state(std::string_view text) {
  constexpr std::array<Word<bool>, 16> kStates{{{"closed", true},
                                                {"on", true},
                                                {"true", true},
                                                {"close", true},
                                                {"fechado", true},
                                                {"fechada", true},
                                                {"cerrado", true},
                                                {"ligado", true},
                                                {"open", false},
                                                {"off", false},
                                                {"false", false},
                                                {"opened", false},
                                                {"aberto", false},
                                                {"aberta", false},
                                                {"abierto", false},
                                                {"desligado", false}}};
  return look_up(kStates, text);
}

std::optional<bool> parse_yes_or_no(std::string_view text) {
  constexpr std::array<Word<bool>, 13> kAnswers{{{"1", true},
                                                 {"true", true},
                                                 {"yes", true},
                                                 {"y", true},
                                                 {"sim", true},
                                                 {"si", true},
                                                 {"s", true},
                                                 {"x", true},
                                                 {"0", false},
                                                 {"false", false},
                                                 {"no", false},
                                                 {"n", false},
                                                 {"nao", false}}};
  return look_up(kAnswers, folded(text));
}

}  // namespace mase::inline readings
