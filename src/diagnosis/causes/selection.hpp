#pragma once

#include <optional>
#include <vector>

#include "diagnosis/causes/unknown.hpp"
#include "support/dense.hpp"

namespace mase::inline causes {

/// A cause that is not everywhere, with its prior. Merit is twice the log of the posterior odds: the fall in
/// J, less 2 log(1 / probability), less Occam's factor for an amount that had to be fitted.
class Contender {
 public:
  Contender(const Unknown& unknown, double amount);

  [[nodiscard]] const Unknown& unknown() const { return *unknown_; }
  [[nodiscard]] bool is_sparse() const { return unknown_->form == Unknown::Form::sparse; }

  /// What the explanation has of its signature; 0 for a choice.
  [[nodiscard]] double present() const { return unknown_->form == Unknown::Form::choice ? 0 : amount_; }

  /// Whether it is the choice that takes back one that was made.
  [[nodiscard]] bool takes_back() const {
    return unknown_->form == Unknown::Form::choice && unknown_->value == 0;
  }

  /// The prior's share of b and of G. Only a sparse one has any.
  [[nodiscard]] double prior_correlation() const { return unknown_->mean * prior_weight(); }
  [[nodiscard]] double prior_weight() const { return is_sparse() ? 1 / (sigma_ * sigma_) : 0; }

  struct Move {
    double to = 0;
    double merit = -kInfinity;
  };

  /// The best amount other than `from`, given b and G there, with the prior's shares.
  [[nodiscard]] Move best(double from, double correlation, double weight) const;
  [[nodiscard]] double merit(double from, double to, double correlation, double weight) const;

 private:
  [[nodiscard]] double cost(double amount) const;

  const Unknown* unknown_;
  double amount_;
  double sigma_;
  double rarity_;  ///< 2 log(1 / probability), less the evidence from elsewhere.
};

/// The most probable set of contenders, by adding, dropping and exchanging them.
///
/// Fitting amounts x changes J by x^T G x - 2 b^T x. A sparse contender is swept into G (Goodnight, The
/// American Statistician 33, 1979), so that b and G hold what is left for the others and its own estimate. A
/// discrete one only moves b.
class Selection {
 public:
  /// `correlations` and `weights` are b and G at the present amounts. The contenders must outlive it.
  Selection(std::span<const Contender> contenders, std::vector<double> correlations, Dense weights);

  void optimise();

  /// Of its signature: for a choice, 1 if it is to be made.
  [[nodiscard]] double amount(int contender) const;

  /// Whether it is part of the explanation. A choice of an earlier pass is so through the one that would take
  /// it back.
  [[nodiscard]] bool is_picked(int contender) const;

  /// Of making a choice that is not made, or of taking it back.
  [[nodiscard]] double merit_of_change(int choice) const {
    return contenders_[choice].best(made_[choice], b_[choice], g_(choice, choice)).merit;
  }

  // Of a pick.
  [[nodiscard]] double sigma(int contender) const;
  [[nodiscard]] double fall(int contender) const;  ///< In J.

  /// The contenders in explanations without the pick that are within `margin` of this one's merit.
  [[nodiscard]] std::vector<int> rivals(int pick, double margin) const;

 private:
  struct Step {
    int contender = -1;
    Contender::Move move;
  };

  void make(const Step& step);
  void sweep(int k);
  [[nodiscard]] Step removal(int pick) const;
  [[nodiscard]] bool is_free(int contender, int leaving) const;
  [[nodiscard]] Step best_step() const;

  /// Each contender's best move once the pick is out; the merits include that of taking it out.
  [[nodiscard]] std::vector<Step> replacements(int pick, bool with_barred = false) const;
  bool exchange();
  bool exchange_twice();
  void descend();
  [[nodiscard]] Selection with_replacement(int pick, const Step& step) const;

  std::span<const Contender> contenders_;
  std::vector<double> b_;
  Dense g_;
  std::vector<double> made_;  ///< 1 for a swept one.
  std::vector<char> is_held_;
  double merit_ = 0;
};

}  // namespace mase::inline causes
