#pragma once

#include <vector>

#include "top_down/anderson.hpp"
#include "top_down/local_model.hpp"
#include "top_down/tie_mail.hpp"

namespace mase::inline top_down {

/// Sums over areas, after a sweep.
struct SweepTotals {
  Totals totals;
  Status status = Status::converged;
  double angle_gradient = 0;  ///< The sum of residual / sigma^2 over the angle readings.
  double angle_weight = 0;    ///< That of 1 / sigma^2.
  anderson::BySweep products{};

  void add(const SweepTotals& other);
};

/// An area as a problem of its own, with its suppliers' voltages held and its clients' powers as readings.
/// Its phasors are those before the island's rotation, which is taken out of the angle readings.
class LocalArea {
 public:
  /// `area` must outlive it: it gives the readings and the start, and takes the estimate.
  LocalArea(AreaSolver& area, LocalModel local, Workspace& workspace);

  /// Whether these are the ties that it was closed off for.
  [[nodiscard]] bool has_ties(std::span<const Tie> ties) const;

  /// Their places in the mail.
  void number_ties(std::span<const int> numbers) {
    for (std::size_t p = 0; p < ports_.size(); ++p) ports_[p].mailbox = numbers[p];
  }

  /// The bottom-up pass: solves at the voltages of the area's start, which is turned by `rotation`.
  void begin(PseudoPolicy policy, double rotation, const SolveOptions& options, TieMail& mail);

  /// Takes the clients' powers for the next sweep as they are.
  void accept_demands(TieMail& mail) { read_demands(mail, demands_); }

  /// Solves at the suppliers' last voltages.
  void sweep(double rotation, const SolveOptions& options, TieMail& mail);

  /// After a sweep of all areas.
  [[nodiscard]] SweepTotals review(TieMail& mail);
  void mix_demands(const anderson::BySweep& shares) { history_.mix(shares, demands_); }

  /// Fills the area's estimate, but for its outcome.
  void recover();

  /// Whether every unread leg is determined without the upstream areas' readings.
  [[nodiscard]] bool is_observable_alone();

  /// Fills the area's variances, after its suppliers have.
  void add_statistics(TieMail& mail);

 private:
  void load(PseudoPolicy policy);
  void take_start(TieMail& mail);
  void read_demands(TieMail& mail, std::vector<double>& powers);
  void set_samples();
  void run(const Command& command);
  void move_to_solution();
  void converge(const SolveOptions& options);
  void find_variances();
  void write_mail(TieMail& mail);
  void write_demands(const Port& port, std::span<TieDemand> demands);
  [[nodiscard]] std::span<const Complex> drawn_at(const Port& port) const;
  [[nodiscard]] int local_row(int row) const;
  [[nodiscard]] Solution& solution() { return solver_.estimate().solution; }

  AreaSolver* area_;
  Workspace* workspace_;
  AreaSolver solver_;
  std::vector<Port> ports_;

  // For each EMF, in the solver's order.
  std::vector<NodeIndex> emf_nodes_;
  std::vector<char> held_;
  std::vector<Complex> model_emf_;
  std::vector<Complex> emf_;

  // For each channel of the legs, port by port.
  std::vector<double> demands_;
  std::vector<double> reported_;
  std::vector<double> sigmas_;
  anderson::Piece history_;

  std::vector<Sample> samples_;
  double rotation_ = 0;
  double squared_move_ = 0;
};

}  // namespace mase::inline top_down
