#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "diagnosis/losses/area_result.hpp"

namespace mase::inline losses {

/// By how much in J a theft must explain the readings better than one faulty voltage meter does.
inline constexpr double kMeterLead = 8;

struct PatternTerm {
  int place = 0;
  double share = 0;
};

/// One unknown of a hypothesis: how much of it goes to each part of a port, or to each row.
using Pattern = std::vector<PatternTerm>;

/// One way to explain a mismatch. A theft's first unknown is its total active power, and the others add none.
struct Hypothesis {
  enum class Cause : std::uint8_t { theft, meter, tap };

  /// Of a theft. A wiring's hypotheses follow each other in this order.
  enum class Form : std::uint8_t {
    resistive,  ///< Even over the legs, at unity power factor.
    inductive,  ///< Even, at a low power factor. It only serves to find a start.
    even,       ///< At any power factor.
    free,       ///< Any power on each leg.
  };

  Cause cause = Cause::theft;
  Form form = Form::resistive;
  int wiring = -1;  ///< Of a theft.
  double preference = 0;
  std::vector<Pattern> patterns;

  /// The general forms take either sign, so that they also absorb a wrong phase or unregistered generation.
  [[nodiscard]] bool is_one_sided() const { return cause == Cause::theft && form <= Form::inductive; }
  [[nodiscard]] bool is_likely_fault() const { return cause != Cause::theft && preference > -kMeterLead; }
};

/// Thefts of each wiring, from the simplest form to the most general, and the faults that can mimic them.
/// The last is a wrong tap.
std::vector<Hypothesis> list_hypotheses(const Case& given);

/// The effect of each unknown on the rows: a column each, hypothesis after hypothesis, times `whitening`.
Dense signatures_of(const std::vector<Hypothesis>& hypotheses, const Mismatch& mismatch,
                    const Dense& whitening);

/// The readings that a faulty meter gives.
std::vector<ChannelIndex> channels_of(const Hypothesis& hypothesis, const Mismatch& mismatch);

/// In words, for anything but a theft.
std::string describe_fault(const Hypothesis& hypothesis, const Case& given);

}  // namespace mase::inline losses
