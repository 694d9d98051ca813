#include "diagnosis/parameters/parameter_search.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include <utility>

namespace mase::inline parameters {
namespace {

/// A rough delta chi^2 is good to a fifth or so, and this share of the threshold earns a place on the
/// shortlist.
constexpr double kScreeningShare = 0.6;

constexpr double kSettledSigmas = 0.05;

/// A cause on the threshold's edge can pass before it is corrected and fail after.
constexpr int kMostDrops = 3;

/// With more gross errors than this in the fit, their readings are left out instead.
constexpr int kMostFittedErrors = 64;

/// Beyond this score in each snapshot, or this scale error, a meter is absurd; if it has that share of the
/// strongest pick's evidence, it is no shadow of that one.
constexpr double kAbsurdScore = 30;
constexpr double kAbsurdOnce = 300;  // A wrong parameter can look like a large error in its worst snapshot.
constexpr double kAbsurdScale = 0.8;
constexpr double kAbsurdScaleScore =
    15;  // Below it, a consumer on the wrong phase can look like such an error.
constexpr double kAbsurdShare = 0.2;

/// A meter that reads less than this share has no scale error to correct.
constexpr double kDeadFactor = 0.02;

constexpr double kSoundScore = 5;
constexpr int kMostReadmissions = 20;

constexpr double kNamedPairedDeltaChi2 = 9;
constexpr int kMostSetbacks = 6;

bool is_gross(const Chosen& one) {
  return one.cause.kind == CauseKind::gross_error;
}

class ParameterSearch {
 public:
  ParameterSearch(CorrectedModel& model, const ParameterOptions& options)
      : model_(model), options_(options) {}

  Diagnosis run() {
    result_.causes = find_impossible_powers(model_);
    for (const Chosen& one : result_.causes) result_.corrections.left_out.insert(one.cause);
    bool is_done = false;
    while (!is_done && result_.passes < options_.most_passes && setbacks_ < kMostSetbacks) {
      is_done = pass() && (is_overtaken_ || !readmit_meters());
      if (options_.progress) options_.progress(result_.passes, static_cast<int>(chosen_.size()));
    }
    if (!is_done) take_back();  // No pass has confirmed the last step.
    result_.has_most_causes = std::ssize(chosen_) >= options_.most_causes;
    result_.is_complete = is_done && !result_.has_most_causes;
    std::erase_if(chosen_,
                  [](const Chosen& one) { return one.is_paired && one.delta_chi2 < kNamedPairedDeltaChi2; });
    result_.causes.insert(result_.causes.end(), chosen_.begin(), chosen_.end());
    std::ranges::stable_sort(result_.causes, std::greater(), &Chosen::delta_chi2);
    return std::move(result_);
  }

 private:
  [[nodiscard]] double count_tests() const {
    const int snapshots = model_.series().count();
    std::int64_t mine = 0;
    for (const AreaState& area : estimator_.areas()) {
      mine += std::ssize(lasting_causes(area.model(), {}, snapshots)) +
              std::int64_t{area.model().readings} * snapshots;
    }
    return static_cast<double>(estimator_.communicator().sum(std::vector{mine}));
  }

  /// Returns whether it is the last.
  bool pass() {
    std::vector<PossibleCause> shortlist;
    for (const auto& [cause, lead] : leads_) shortlist.push_back(cause);
    const SeriesStatistics found = statistics(
        model_, sensitivities_, result_.corrections, std::move(shortlist),
        {.outlier_delta_chi2 = least_delta_chi2_,
         .most_outliers = static_cast<int>(tried_.size()) + candidate_quota(chosen_, CauseKind::gross_error),
         .tolerance_pu = options_.tolerance_pu});
    if (result_.passes++ == 0) {
      result_.before = result_.after = found.fit;
      is_overtaken_ = options_.is_overtaken && options_.is_overtaken(found.fit);
      if (is_overtaken_ || found.fit.snapshots == 0) return true;
    }
    if (is_worse(found.fit)) {
      take_back();
      return false;
    }
    result_.after = found.fit;
    readmit_readings(found.cleared);

    choice_.most_picks = std::min(options_.most_causes, static_cast<int>(chosen_.size()) + most_new_);
    if (std::ranges::any_of(chosen_, [&](const Chosen& one) { return is_new(one); }))
      most_new_ = std::min(2 * most_new_, options_.most_causes);
    earlier_ = std::exchange(chosen_, choose(found, states(found.shortlist), result_.corrections, choice_));
    if (leave_out_the_absurd(found.fit.snapshots)) return false;
    const bool same_picks = std::ranges::equal(earlier_, chosen_, {}, &Chosen::cause, &Chosen::cause);
    if (same_picks) {
      tried_.insert(found.shortlist.begin(), found.shortlist.end());
    } else {
      note_drops();
    }
    const bool has_news = renew_shortlist(
        nominate(found, chosen_, tried_, kScreeningShare * least_delta_chi2_, estimator_.communicator()));
    const bool is_settled = same_picks && std::ranges::equal(earlier_, chosen_, is_near);
    if (is_settled && !has_news && readmitted_ == 0) {
      adopt();
      return true;
    }
    retire();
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

  [[nodiscard]] std::vector<CandidateState> states(std::span<const PossibleCause> shortlist) const {
    std::vector<CandidateState> mine;
    for (const PossibleCause& cause : shortlist) {
      const int place = model_.place_of(cause);
      if (place < 0) continue;
      const Network& network = estimator_.areas()[place].model().network;
      const bool steps = cause.kind == CauseKind::tap &&
                         network.elements[ElementIndex(cause.target)].kind == ElementKind::regulator;
      const auto drops = drops_.find(cause);
      mine.push_back({leads_.at(cause), steps ? options_.tap_step : 0,
                      drops != drops_.end() && drops->second >= kMostDrops,
                      paired_with(estimator_.areas()[place].model(), cause)});
    }
    return estimator_.communicator().gather(mine);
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
  bool renew_shortlist(std::span<const CandidateCause> candidates) {
    leads_.clear();
    for (const CandidateCause& candidate : candidates) {
      if (candidate.against >= 0 || !leads_.contains(candidate.cause))
        leads_[candidate.cause] = candidate.lead;
    }
    for (const Chosen& one : chosen_) leads_[one.cause] = one.amounts[0];
    for (const Chosen& one : chosen_) {
      if (one.paired) leads_.try_emplace(*one.paired, 0);
    }
    if (std::ssize(chosen_) >= options_.most_causes) return false;
    return std::ranges::any_of(leads_, [&](const auto& entry) { return !tried_.contains(entry.first); });
  }

  [[nodiscard]] bool is_new(const Chosen& one) const {
    return std::ranges::find(earlier_, one.cause, &Chosen::cause) == earlier_.end();
  }

  /// Whether the estimates belie the last step. A pick that it dropped, or a reading that it took back, may
  /// have raised J by the threshold.
  [[nodiscard]] bool is_worse(const Fit& fit) const {
    const Fit& last = result_.after;
    if (fit.snapshots > last.snapshots) return false;
    const auto changes = std::ssize(earlier_) + readmitted_ + 1;
    const double allowed = 1.01 * last.objective + least_delta_chi2_ * static_cast<double>(changes);
    return 2 * fit.snapshots < last.snapshots || !(fit.objective * last.snapshots <= allowed * fit.snapshots);
  }

  /// New picks will be tried one at a time, and one that fails alone is barred.
  void take_back() {
    const auto news = std::ranges::count_if(chosen_, [&](const Chosen& one) { return is_new(one); });
    for (const Chosen& one : chosen_) {
      if (is_new(one) && (news == 1 || most_new_ == 1)) drops_[one.cause] = kMostDrops;
    }
    most_new_ = 1;
    ++setbacks_;
    chosen_ = earlier_;
    std::erase_if(chosen_,
                  [&](const Chosen& one) { return result_.corrections.left_out.contains(one.cause); });
    for (const Chosen& one : chosen_) leads_[one.cause] = one.amounts[0];
    adopt();
  }

  /// An absurd reading drags the estimates too far for their linear model. If the strongest new pick is one,
  /// its readings are left out, and all else that is new waits for the next pass.
  bool leave_out_the_absurd(int snapshots) {
    std::vector<Chosen> news;
    std::ranges::copy_if(chosen_, std::back_inserter(news), [&](const Chosen& one) { return is_new(one); });
    std::ranges::stable_sort(news, std::greater(), &Chosen::delta_chi2);
    const auto is_absurd = [&](const Chosen& one) {
      return !is_in_network(one.cause.kind) && one.delta_chi2 > kAbsurdShare * news.front().delta_chi2 &&
             (one.delta_chi2 > (is_gross(one) ? squared(kAbsurdOnce) : squared(kAbsurdScore) * snapshots) ||
              (one.cause.kind == CauseKind::meter_scale && std::abs(one.amounts[0]) > kAbsurdScale &&
               one.delta_chi2 > squared(kAbsurdScaleScore) * snapshots));
    };
    if (news.empty() || !is_absurd(news.front())) return false;
    for (const Chosen& one : news) {
      if (is_absurd(one)) leave_out(one);
    }
    chosen_ = earlier_;
    tried_.clear();
    return true;
  }

  /// Beside an absurd meter, a sound one can look absurd too. So once all else is corrected, each is tried
  /// again. Returns whether any came back.
  bool readmit_meters() {
    if (std::exchange(has_readmitted_, true)) return false;
    const auto before = result_.causes.size();
    int trials = 0;
    std::erase_if(result_.causes, [&](const Chosen& one) {
      if (is_gross(one) || ++trials > kMostReadmissions) return false;
      result_.corrections.left_out.erase(one.cause);
      const Fit fit = statistics(model_, sensitivities_, result_.corrections, {},
                                 {.outlier_delta_chi2 = kInfinity, .tolerance_pu = options_.tolerance_pu})
                          .fit;
      const bool is_sound = fit.snapshots >= result_.after.snapshots &&
                            fit.objective - result_.after.objective < squared(kSoundScore) * fit.snapshots;
      if (is_sound) result_.after = fit;
      if (!is_sound) result_.corrections.left_out.insert(one.cause);
      return is_sound;
    });
    return result_.causes.size() < before;
  }

  /// A reading that was left out beside a wrong network may fit the corrected one.
  void readmit_readings(std::span<const CandidateCause> cleared) {
    for (const CandidateCause& reading : cleared) {
      result_.corrections.left_out.erase(reading.cause);
      std::erase_if(result_.causes, [&](const Chosen& one) { return one.cause == reading.cause; });
    }
    readmitted_ = std::ssize(cleared);
  }

  void leave_out(Chosen one) {
    if (!is_gross(one)) one.amounts[0] = one.sigmas[0] = kNaN;
    result_.corrections.left_out.insert(one.cause);
    leads_.erase(one.cause);
    result_.causes.push_back(std::move(one));
  }

  /// Takes dead meters out of the fit; and gross errors if they are many, once they have stood a second pass.
  void retire() {
    const bool are_many = std::ranges::count_if(chosen_, is_gross) > kMostFittedErrors;
    std::erase_if(chosen_, [&](const Chosen& one) {
      const bool goes = is_gross(one) ? are_many && result_.corrections.amounts.contains(one.cause)
                                      : one.cause.kind == CauseKind::meter_scale &&
                                            std::abs(1 + one.amounts[0]) < kDeadFactor;
      if (goes) leave_out(one);
      return goes;
    });
  }

  void adopt() {
    result_.corrections.amounts.clear();
    for (const Chosen& one : chosen_) result_.corrections.amounts[one.cause] = one.amounts;
  }

  CorrectedModel& model_;
  Estimator& estimator_ = model_.estimator();
  const ParameterOptions& options_;
  Sensitivities sensitivities_{model_};
  SearchOptions choice_{.significance = {options_.false_alarm_rate, count_tests(), options_.threshold}};
  double least_delta_chi2_ = choice_.significance.least_delta_chi2();  ///< Of a single unknown.
  int most_new_ = options_.most_causes;
  int setbacks_ = 0;
  bool is_overtaken_ = false;
  bool has_readmitted_ = false;
  std::ptrdiff_t readmitted_ = 0;  ///< Single readings, by the last step.

  std::map<PossibleCause, double> leads_;  ///< The next shortlist.
  std::vector<Chosen> chosen_;
  std::vector<Chosen> earlier_;
  std::set<PossibleCause> tried_;
  std::map<PossibleCause, int> drops_;
  Diagnosis result_;
};

}  // namespace

Diagnosis search_parameters(CorrectedModel& model, const ParameterOptions& options) {
  return ParameterSearch(model, options).run();
}

}  // namespace mase::inline parameters
