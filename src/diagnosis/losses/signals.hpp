#pragma once

#include <span>
#include <vector>

#include "diagnosis/losses/hypotheses.hpp"

namespace mase::inline losses {

/// An area's mismatch and its hypotheses' signatures, whitened.
///
/// The mismatch splits into its mean and its variation over the day, whose noises are independent. The
/// variation is reduced to the few time profiles that stand out of its noise. Block 0 is the mean, and each
/// further block is the variation along one profile.
struct Signals {
  explicit Signals(const Case& given);

  [[nodiscard]] std::span<const double> signature(int column, int block = 0) const {
    return (block == 0 ? mean_signatures : hourly_signatures).column(column);
  }
  [[nodiscard]] int blocks() const { return data.columns(); }

  std::vector<Hypothesis> hypotheses;
  std::vector<int> first_columns;  ///< A hypothesis has a column for each of its patterns.
  Dense whitening;                 ///< Of the mean.
  Dense mean_signatures;
  Dense hourly_signatures;
  Dense profiles;  ///< Orthonormal, over the bins.
  Dense data;      ///< A column for each block.

 private:
  void find_profiles(const Case& given);
};

/// Gives the result the smallest steady theft that the search would see at each consumer, and adds to its
/// hidden watts what could go unseen.
void find_reaches(const Case& given, const Signals& signals, AreaResult& result);

}  // namespace mase::inline losses
