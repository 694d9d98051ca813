#pragma once

#include <array>
#include <optional>

#include "diagnosis/losses/area_result.hpp"
#include "diagnosis/losses/clock.hpp"

namespace mase::inline losses {

/// Everything that is known of one area, from pass to pass.
class AreaLossState {
 public:
  /// The area must outlive it.
  AreaLossState(AreaState& area, const Clock& clock);

  [[nodiscard]] const AreaModel& model() const { return area_->model(); }
  [[nodiscard]] const Inventory& inventory() const { return inventory_; }
  [[nodiscard]] const AreaResult& result() const { return result_; }
  [[nodiscard]] bool is_secondary() const { return model().level == Level::secondary; }

  /// How many different causes a search of this area tests, counting those that look almost alike as one.
  [[nodiscard]] int places() const;

  /// Starts a pass, which is corrected for the last result.
  void begin_pass();

  /// Readies the loaded area for a pass. Flows in elements are left out, so that a theft stays a mismatch
  /// where it is instead of being spread over all loads; so are the faulty readings.
  void prepare(int bin, bool corrected);
  void book(std::span<const Sample> samples, int bin, bool corrected);

  void judge(const LossOptions& options, const RecordVariances& records, double places,
             const Table<SharedBusIndex, BoundaryNews>& news);

  /// Whether the result has moved so far from what this pass was corrected for that another is due.
  [[nodiscard]] bool is_unsettled() const;
  [[nodiscard]] bool is_corrected() const { return !corrections_.empty(); }

  /// The median of this pass's mean voltage residuals in pu, for each of a, b, c, ab, bc and ca; NaN for
  /// none.
  [[nodiscard]] std::array<double, 6> voltage_residuals() const;

  /// What the area that feeds this one must allow for.
  [[nodiscard]] double hidden_watts() const { return hidden_watts_; }

  /// Appends the area's part.
  void report(LossReport& report) const;

 private:
  [[nodiscard]] Complex mean_power(const Finding& finding) const;
  [[nodiscard]] double found_watts() const;
  [[nodiscard]] LegIndex carrier_of(int port, const Mismatch& mismatch) const;
  [[nodiscard]] Suspect describe(const Finding& finding) const;
  [[nodiscard]] Balance balance() const;

  AreaState* area_;
  const Clock* clock_;
  Inventory inventory_;
  ResidualSums sums_;
  std::optional<Mismatch> mismatch_;  ///< Kept between judgements only if it is small.
  AreaResult result_;
  int passes_ = 0;
  bool is_tentative_ = false;  ///< The result had a low threshold, and another pass must confirm it.
  double hidden_watts_ = 0;
  std::vector<Correction> corrections_;  ///< Of this pass.
  std::vector<ChannelIndex> faulty_;
  std::vector<Correction> next_corrections_;
};

}  // namespace mase::inline losses
