#pragma once

#include <map>
#include <span>
#include <vector>

#include "diagnosis/bad_data/suspect_set.hpp"
#include "diagnosis/search/evidence.hpp"
#include "diagnosis/search/scored_search.hpp"

namespace mase::inline bad_data {

/// How far an error in one reading can show in other areas.
struct ErrorReach {
  double redundancy = 1;  ///< 1 - K.
  double leak = 0;        ///< The share of the squared residuals that it causes which falls outside its area.
};

/// An upper bound on the correlation of two residuals in different areas.
double most_correlation(const ErrorReach& one, const ErrorReach& other);

/// The evidence for errors in one area's rows, exact although all other areas take part in the estimate.
///
/// A row's signature is a unit vector, so b is the whitened residual and G = I - K. The area's excluded rows
/// must be candidates too. With P = H C H^T of the estimate without them, row s is put back by
/// the Sherman-Morrison formula,
///
///     P <- P - P_s P_s^T / (1 + P_ss),   r <- r - P_s r_s / (1 + P_ss),
///
/// and once all are back, P is K. A column of P costs one pass over the area.
class AreaEvidence {
 public:
  enum class Suspects : std::uint8_t {
    all,
    records,  ///< Only pseudo-measurements, whose devices may then draw whatever their wiring can carry.
  };

  AreaEvidence(AreaState& area, const SuspectSet::Cases& cases, Workspace& workspace,
               Suspects suspects = Suspects::all);
  AreaEvidence(const AreaEvidence&) = delete;
  AreaEvidence& operator=(const AreaEvidence&) = delete;

  [[nodiscard]] Evidence& evidence() { return evidence_; }
  [[nodiscard]] int row(int candidate) const { return rows_[candidate]; }

  /// The candidates of the excluded rows.
  [[nodiscard]] const std::vector<int>& excluded() const { return excluded_; }

  /// The fall in J from the present estimate to one without these rows in place of the excluded ones.
  [[nodiscard]] double delta_chi2(std::span<const Pick> picks) const;

  /// Whether the row could be wrong by so many sigmas.
  [[nodiscard]] bool is_credible(int candidate, double error) const;

  /// Of a row that is in the estimate.
  [[nodiscard]] ErrorReach reach(int candidate);

 private:
  void list_rows(const SuspectSet::Cases& cases);
  void put_back(int candidate);
  const std::vector<double>& covariances(int candidate);
  void hat_column(int candidate, std::span<double> column);

  AreaState* area_;
  Workspace* workspace_;
  Table<BusIndex, double> supply_amps_;  ///< Of its strongest branch; only for Suspects::records.
  std::vector<int> rows_;
  std::vector<double> weights_;
  std::vector<int> excluded_;
  std::map<int, std::vector<double>> covariances_;  ///< Columns of P.
  std::vector<std::vector<double>> updates_;
  double rise_ = 0;  ///< In J, by putting the excluded rows back.
  Evidence evidence_;
};

}  // namespace mase::inline bad_data
