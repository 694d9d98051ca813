#pragma once

#include <vector>

#include "diagnosis/causes/zone_pass.hpp"

namespace mase::inline causes {

/// A change of the checks: a sum of columns of ZoneFlow::directions(), each with a factor.
struct Scaled {
  int column = 0;
  double factor = 0;
};
using Direction = std::vector<Scaled>;

/// In snapshot t, `series[t]` times the direction.
struct Term {
  Direction direction;
  TimeSeries series;
};

/// In snapshot t, `series[t]` times the pattern is drawn.
struct Draw {
  Pattern pattern;
  TimeSeries series;
};

/// A cause with its signature: what 1 of it adds to the checks' values by the model.
struct Unknown {
  enum class Form : std::uint8_t {
    everywhere,  ///< Gaussian, and always fitted.
    sparse,      ///< Nil, or else Gaussian.
    stepped,     ///< A whole number of steps.
    choice,      ///< The signature is that of changing the amount to `value`.
  };

  Cause cause;
  Form form = Form::everywhere;
  std::vector<Draw> draws{};  ///< If the cause is a power. The load flow draws its amount of them.
  std::vector<Term> terms{};
  double unit = 1;  ///< Of its prior's sigma.
  int pool = 0;     ///< Unknowns of one kind and pool share their prior's width.
  bool learns_width = true;

  double mean = 0;  ///< Of a sparse one's prior.
  double least = -kInfinity;
  double most = kInfinity;
  double step = 0;
  double value = 0;
  Cause place{};           ///< Where a hook's move leads.
  double evidence = 0;     ///< What speaks for it apart from the network, as a fall in J.
  bool is_barred = false;  ///< It may be a rival, but is not to be picked.
  int onset = 0;           ///< The series of its terms are nil before this snapshot.
};

}  // namespace mase::inline causes
