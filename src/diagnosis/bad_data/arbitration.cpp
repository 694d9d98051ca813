#include "diagnosis/bad_data/arbitration.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "estimation/residuals.hpp"

namespace mase::inline bad_data {
namespace {

constexpr double kEchoShare = 0.5;

struct NamedEcho {
  AreaIndex area;
  int row = 0;
  std::string name;

  void serialize(auto& archive) { archive(area, row, name); }
};

}  // namespace

bool may_cause(const Proposal& stronger, const Proposal& weaker) {
  if (stronger.area == weaker.area || stronger.island != weaker.island) return false;
  return (stronger.was_cleared && weaker.was_cleared) ||
         most_correlation(stronger.reach, weaker.reach) * stronger.strength > kEchoShare * weaker.showing;
}

// Errors x move the whitened estimates by K x. An area's own part of that is what it finds without the sweep.
std::vector<bool> stand_alone(Estimator& estimator, std::span<const Proposal> proposals) {
  const AreaStates areas = estimator.areas();
  Workspace& workspace = estimator.workspace();
  std::vector<std::vector<std::size_t>> of_area(areas.size());
  for (std::size_t k = 0; k < proposals.size(); ++k) {
    if (const int a = estimator.place_of(proposals[k].area); a >= 0) of_area[a].push_back(k);
  }
  const auto weight = [&](int a, std::size_t k) {
    return areas[a].observations().rows()[proposals[k].row].weight;
  };

  std::vector<double> own_moves(proposals.size());
  std::vector<double> errors;
  std::vector<double> moves;
  estimator.sweep_up([&](int a, Relay relay) {
    errors.assign(areas[a].observations().rows().size(), 0);
    moves.resize(errors.size());
    for (const std::size_t k : of_area[a]) errors[proposals[k].row] = weight(a, k) * proposals[k].error;
    if (!of_area[a].empty()) areas[a].covary(errors, moves, workspace);
    for (const std::size_t k : of_area[a]) own_moves[k] = moves[proposals[k].row];
    areas[a].covary_up(of_area[a].empty() ? std::span<const Slope>() : areas[a].jacobian(workspace), errors,
                       relay, workspace);
  });

  std::vector<bool> stands(proposals.size());
  estimator.sweep_down([&](int a, Relay relay) {
    moves.resize(areas[a].observations().rows().size());
    areas[a].covary_down(of_area[a].empty() ? std::span<const Slope>() : areas[a].jacobian(workspace), moves,
                         relay, workspace);
    for (const std::size_t k : of_area[a]) {
      const Proposal& proposal = proposals[k];
      const double echo =
          weight(a, k) * (moves[proposal.row] - own_moves[k]) / std::sqrt(proposal.reach.redundancy);
      stands[k] = std::abs(echo) < kEchoShare * proposal.showing;
    }
  });
  return stands;
}

void name_echoes(SuspectSet& book, std::vector<Echo> echoes) {
  std::ranges::stable_sort(echoes, {}, [](const Echo& echo) { return echo.own.area; });
  std::vector<NamedEcho> mine;
  for (const Echo& echo : echoes) {
    const AreaState& area = book.area(book.place_of(echo.own.area));
    if (!is_testable(area, echo.own.row)) continue;
    if (squared(residual_of(area, echo.own.row).normalized()) > 0.5 * squared(echo.own.score)) continue;
    mine.push_back({echo.twin.area, echo.twin.row, row_name(area, echo.own.row)});
  }
  for (NamedEcho& echo : book.communicator().gather(mine)) {
    const int a = book.place_of(echo.area);
    if (a < 0 || !book.cases(a).contains(echo.row)) continue;
    BadRow& finding = book.cases(a).at(echo.row).finding;
    if (std::ranges::count(finding.rivals, echo.name) == 0) finding.add_rival(std::move(echo.name));
  }
}

}  // namespace mase::inline bad_data
