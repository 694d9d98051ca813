#include "analysis/parameters/parameter_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "analysis/parameters/screening.hpp"
#include "analysis/search/chi_square.hpp"

namespace mase {
namespace {

/// Rough gains are good to a fifth or so, and this share of the threshold earns a place on the shortlist.
constexpr double kScreeningShare = 0.6;

constexpr double kSettledSigmas = 0.05;

/// A cause on the threshold's edge can pass before it is corrected and fail after.
constexpr int kMostDrops = 3;

/// With more gross errors than this in the fit, their readings are left out instead.
constexpr int kMostFittedErrors = 64;

bool is_gross(const Chosen& one) {
  return one.cause.kind == CauseKind::gross_error;
}

class ParameterSearch {
 public:
  ParameterSearch(CorrectedModel& model, const ParameterOptions& options)
      : model_(model), estimator_(model.estimator()), options_(options), sensitivities_(model) {
    choice_ = {options.false_alarm_rate, count_tests(), options.threshold, options.most_causes};
    threshold_gain_ = options.threshold > 0 ? squared(options.threshold)
                                            : gain_threshold(options.false_alarm_rate, choice_.tests, 1);
  }

  Diagnosis run() {
    bool is_done = false;
    while (!is_done && result_.passes < options_.most_passes) {
      is_done = pass();
      if (options_.progress) options_.progress(result_.passes, static_cast<int>(chosen_.size()));
    }
    result_.is_complete = is_done && std::ssize(chosen_) < options_.most_causes;
    result_.causes.insert(result_.causes.end(), chosen_.begin(), chosen_.end());
    std::ranges::stable_sort(result_.causes, std::greater(), &Chosen::gain);
    return std::move(result_);
  }

 private:
  [[nodiscard]] double count_tests() const {
    const int snapshots = model_.series().count();
    std::int64_t mine = 0;
    for (const AreaSolver& area : estimator_.areas()) {
      mine += std::ssize(lasting_causes(area.model(), {}, snapshots)) +
              std::int64_t{area.model().readings} * snapshots;
    }
    const std::vector<std::int64_t> all = estimator_.team().gather(std::vector{mine});
    return static_cast<double>(std::accumulate(all.begin(), all.end(), std::int64_t{0}));
  }

  /// Returns whether it is the last.
  bool pass() {
    std::vector<Cause> shortlist;
    for (const auto& [cause, lead] : leads_) shortlist.push_back(cause);
    const Survey found = survey(
        model_, sensitivities_, result_.corrections, std::move(shortlist),
        {.outlier_gain = threshold_gain_,
         .most_outliers = static_cast<int>(tried_.size()) + nominee_quota(chosen_, CauseKind::gross_error),
         .tolerance_pu = options_.tolerance_pu});
    if (result_.passes++ == 0) result_.before = result_.after = found.fit;
    if (found.fit.snapshots == 0 && result_.passes == 1) return true;
    if (2 * found.fit.snapshots < result_.before.snapshots) {
      take_back();
      return false;
    }
    result_.after = found.fit;

    earlier_ =
        std::exchange(chosen_, choose(found, prospects(found.shortlist), result_.corrections, choice_));
    const bool same_picks = std::ranges::equal(earlier_, chosen_, {}, &Chosen::cause, &Chosen::cause);
    if (same_picks) {
      tried_.insert(found.shortlist.begin(), found.shortlist.end());
    } else {
      note_drops();
    }
    const bool has_news = renew_shortlist(
        nominate(found, chosen_, tried_, kScreeningShare * threshold_gain_, estimator_.team()));
    const bool is_settled = same_picks && std::ranges::equal(earlier_, chosen_, is_near);
    if (is_settled && !has_news) {
      adopt();
      return true;
    }
    retire_gross_errors();
    adopt();
    return false;
  }

  static bool is_near(const Chosen& before, const Chosen& after) {
    for (std::size_t k = 0; k < after.amounts.size(); ++k) {
      const double move = std::abs(after.amounts[k] - before.amounts[k]);
      if (move > 0 && !(move < kSettledSigmas * after.sigmas[k])) return false;
    }
    return true;
  }

  [[nodiscard]] std::vector<Prospect> prospects(std::span<const Cause> shortlist) const {
    std::vector<Prospect> mine;
    for (const Cause& cause : shortlist) {
      const int place = model_.place_of(cause);
      if (place < 0) continue;
      const Network& network = estimator_.areas()[place].model().network;
      const bool steps = cause.kind == CauseKind::tap &&
                         network.elements[ElementIndex(cause.target)].kind == ElementKind::regulator;
      const auto drops = drops_.find(cause);
      mine.push_back({leads_.at(cause), steps ? options_.tap_step : 0,
                      drops != drops_.end() && drops->second >= kMostDrops});
    }
    return estimator_.team().gather(mine);
  }

  /// Other picks put every cause in a new light.
  void note_drops() {
    tried_.clear();
    for (const Chosen& before : earlier_) {
      if (std::ranges::find(chosen_, before.cause, &Chosen::cause) == chosen_.end()) ++drops_[before.cause];
    }
    for (const Chosen& one : chosen_) tried_.insert(one.cause);
  }

  /// Returns whether it has a cause that the present picks have not met.
  bool renew_shortlist(std::span<const Nominee> nominees) {
    leads_.clear();
    for (const Nominee& nominee : nominees) {
      if (nominee.against >= 0 || !leads_.contains(nominee.cause)) leads_[nominee.cause] = nominee.lead;
    }
    for (const Chosen& one : chosen_) leads_[one.cause] = one.amounts[0];
    if (std::ssize(chosen_) >= options_.most_causes) return false;
    return std::ranges::any_of(leads_, [&](const auto& entry) { return !tried_.contains(entry.first); });
  }

  /// The last step cost most snapshots their estimate: its new picks are barred.
  void take_back() {
    for (const Chosen& one : chosen_) {
      if (std::ranges::find(earlier_, one.cause, &Chosen::cause) == earlier_.end())
        drops_[one.cause] = kMostDrops;
    }
    chosen_ = earlier_;
    std::erase_if(chosen_,
                  [&](const Chosen& one) { return result_.corrections.left_out.contains(one.cause); });
    for (const Chosen& one : chosen_) leads_[one.cause] = one.amounts[0];
    adopt();
  }

  /// Only those that have stood a second pass.
  void retire_gross_errors() {
    if (std::ranges::count_if(chosen_, is_gross) <= kMostFittedErrors) return;
    std::erase_if(chosen_, [&](const Chosen& one) {
      if (!is_gross(one) || !result_.corrections.amounts.contains(one.cause)) return false;
      result_.causes.push_back(one);
      result_.corrections.left_out.insert(one.cause);
      leads_.erase(one.cause);
      return true;
    });
  }

  void adopt() {
    result_.corrections.amounts.clear();
    for (const Chosen& one : chosen_) result_.corrections.amounts[one.cause] = one.amounts;
  }

  CorrectedModel& model_;
  Estimator& estimator_;
  const ParameterOptions& options_;
  Sensitivities sensitivities_;
  ChoiceOptions choice_;
  double threshold_gain_ = 0;

  std::map<Cause, double> leads_;  ///< The next shortlist.
  std::vector<Chosen> chosen_;
  std::vector<Chosen> earlier_;
  std::set<Cause> tried_;
  std::map<Cause, int> drops_;
  Diagnosis result_;
};

}  // namespace

Diagnosis search_parameters(CorrectedModel& model, const ParameterOptions& options) {
  return ParameterSearch(model, options).run();
}

}  // namespace mase
