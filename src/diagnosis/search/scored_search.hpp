#pragma once

#include <functional>
#include <limits>
#include <vector>

#include "diagnosis/search/evidence.hpp"
#include "diagnosis/search/significance.hpp"

namespace mase::inline search {

struct SearchOptions {
  /// Its tests include those of other searches that share the false alarms; 0 is this search's candidates.
  Significance significance;

  /// A rival explains the readings worse than the pick by less than this in J. At 9, noise puts a wrong
  /// candidate that far ahead of the true cause at most once in 740 times.
  double rival_margin = 9;

  int most_picks = std::numeric_limits<int>::max();

  /// If set: whether a candidate can take this value of its first unknown, beside the present picks.
  std::function<bool(int, double)> admits{};

  /// Without it the search only adds, which costs a fraction.
  bool revise = true;

  /// Also tries to do without each pick in turn, with up to three others in its place. This finds causes that
  /// imitate a neighbour together, and rivals that come in pairs, for a few more columns a pick.
  bool regroup = false;

  /// Picks to begin with, which are dropped or exchanged like any other.
  std::vector<int> start;
};

struct Rival {
  int candidate = 0;
  double delta_chi2 = 0;  ///< In the pick's place.
};

struct Pick {
  int candidate = 0;
  double delta_chi2 = 0;  ///< The rise in J if it alone were left out; its square root is the score.
  int degrees_of_freedom = 0;

  /// Fitted jointly with the other picks; NaN for an unknown that the evidence cannot see.
  std::vector<double> estimates;
  std::vector<double> sigmas;
  std::vector<double> covariance;  ///< Size by size.

  std::vector<Rival> rivals;  ///< What the evidence cannot tell from it, likeliest first.
};

/// Finds the few candidates that explain the residuals, strongest first.
///
/// A candidate's delta chi^2 is the fall in J when it joins the picks: b^T inverse(G) b, of what they leave
/// of b and G. Each pick costs its threshold, and the search lowers J plus these costs. It adds the best
/// candidate while one passes; then it drops each pick that the others have made needless, exchanges it if
/// another candidate does better in its place, and goes on adding. This is stepwise regression with
/// replacement (Miller, Subset Selection in Regression, 2002, ch. 3).
std::vector<Pick> scored_search(const Evidence& evidence, const SearchOptions& options = {});

}  // namespace mase::inline search
