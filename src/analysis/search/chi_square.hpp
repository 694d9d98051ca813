#pragma once

namespace mase {

/// The value that a chi-square variable exceeds with this probability.
double chi_square_limit(double degrees_of_freedom, double probability);

/// The probability that a chi-square variable exceeds `value`; NaN without degrees of freedom.
double chi_square_tail(double degrees_of_freedom, double value);

/// The fall in J that chance gives any of `tests` candidates with at most the probability `false_alarm_rate`,
/// however they are correlated. A one-sided candidate counts only half of its chances.
double gain_threshold(double false_alarm_rate, double tests, int degrees_of_freedom, bool one_sided = false);

}  // namespace mase
