#include "estimation/tap_states.hpp"
#include "results/result_table.hpp"

namespace mase::inline results {
namespace {

class TapTable final : public ResultTable {
 public:
  explicit TapTable(const TapStates& states) : states_(&states) {}

  void describe(const AreaView& area) override {
    for (const TapStates::Tap& tap : states_->taps(area.place)) {
      name_.add_text(area.network().element_names[tap.range.transformer]);
      terminal_.add_code(tap.range.terminal + 1);
    }
  }

  void record(const AreaView& area) override {
    for (const TapStates::Tap& tap : states_->taps(area.place)) {
      const double ratio = area.network().terminals_of(tap.range.transformer)[tap.range.terminal].tap;
      ratio_.add(ratio);
      sigma_.add(tap.sigma);
      position_.add((ratio - tap.range.at_zero) / tap.range.step);
    }
  }

 private:
  const TapStates* states_;
  ResultColumn& name_ = fixed({"taps/name", CellType::text});
  ResultColumn& terminal_ = fixed({"taps/terminal", CellType::code});
  ResultColumn& ratio_ = series({.path = "taps/ratio", .units = "pu"});
  ResultColumn& sigma_ = series({.path = "taps/ratio_sigma", .units = "pu"});
  ResultColumn& position_ = series({.path = "taps/position"});
};

}  // namespace

std::unique_ptr<ResultTable> make_tap_table(const TapStates& states) {
  return std::make_unique<TapTable>(states);
}

}  // namespace mase::inline results
