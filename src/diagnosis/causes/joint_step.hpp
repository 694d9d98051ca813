#pragma once

#include <map>
#include <optional>
#include <vector>

#include "diagnosis/causes/scoring.hpp"

namespace mase::inline causes {

/// One Gauss-Newton step for all causes together. The unknowns that are everywhere are integrated out, so
/// that a contender is credited only with what they could not explain within their priors.
class JointStep {
 public:
  /// The arguments must outlive it.
  JointStep(const ZonePass& pass, std::span<const Unknown> unknowns, const Scoring& scoring,
            bool (*is_allowed)(Fault));

  /// Returns the causes that enter or leave the explanation, or take another choice.
  std::vector<Cause> apply(Explanation& amounts) const;

  /// Moves the widths of the priors towards their most likely values.
  void learn_widths(Explanation& amounts) const;

  /// The fall in J that the small unknowns' step promises.
  [[nodiscard]] double fall() const { return fall_; }

  /// Of each unknown that was fitted as being everywhere.
  [[nodiscard]] const std::map<Cause, double>& sigmas() const { return sigmas_; }

  [[nodiscard]] std::vector<Pick> picks() const;

 private:
  /// Gives a hook the place that it moves to, and as rivals those that would do almost as well.
  void add_places(Pick& hook) const;

  const ZonePass* pass_;
  const Scoring* scoring_;
  std::span<const Unknown> unknowns_;
  Scoring::Shortlist list_;
  std::vector<Contender> contenders_;
  std::optional<Selection> selection_;
  std::vector<double> steps_;
  std::vector<double> variances_;
  std::map<Cause, double> sigmas_;
  double fall_ = 0;
};

}  // namespace mase::inline causes
