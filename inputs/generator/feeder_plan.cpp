#include "generator/feeder_plan.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <map>

namespace mase::city {
namespace {

/// Grows a tree between Prim's and Dijkstra's: each step joins the place for which the new line, plus a part
/// of the way back to the substation, is cheapest. Going straight on is favoured, and leaps cost their
/// square.
FeederPlan grow_tree(std::vector<Place> places, Place substation, Dice& dice) {
  struct Offer {
    int cost = std::numeric_limits<int>::max();
    int parent = -1;
  };
  std::vector<Offer> offers(places.size());
  std::vector<int> spans_back;
  FeederPlan poles;
  const auto remoteness = [&](Place place) { return spans_between(place, substation); };
  auto next = std::ranges::min_element(places, {}, remoteness) - places.begin();
  while (!places.empty()) {
    const Place place = places[next];
    const int parent = offers[next].parent;
    const Place behind = parent < 0 ? substation : poles[parent].place;
    const Place ahead{2 * place.east - behind.east, 2 * place.north - behind.north};
    spans_back.push_back(parent < 0 ? 0 : spans_back[parent] + spans_between(place, behind));
    poles.push_back({.place = place, .parent = parent});
    places.erase(places.begin() + next);
    offers.erase(offers.begin() + next);

    const int base = 3 * spans_back.back() + dice.below(12);
    next = 0;
    for (int i = 0; i < std::ssize(places); ++i) {
      const int leap = spans_between(place, places[i]);
      const int cost = base + 60 * leap * leap - (places[i] == ahead ? 10 : 0);
      if (cost < offers[i].cost) offers[i] = {cost, static_cast<int>(poles.size()) - 1};
      if (offers[i].cost < offers[next].cost) next = i;
    }
  }
  for (auto i = poles.size() - 1; i > 0; --i) poles[poles[i].parent].downstream += poles[i].downstream;
  return poles;
}

/// Up to `count` random poles that pass the test; never the first.
std::vector<int> pick(const FeederPlan& poles, int count, Dice& dice, auto test) {
  std::vector<int> picked;
  for (int i = 1; i < std::ssize(poles); ++i) {
    if (test(poles[i])) picked.push_back(i);
  }
  dice.shuffle(picked);
  if (std::ssize(picked) > count) picked.resize(count);
  return picked;
}

/// Gives up to `count` laterals one or two phases, and returns the last pole of each.
std::vector<int> thin_laterals(FeederPlan& poles, int count, Dice& dice) {
  constexpr int kLongestLateral = 24;
  constexpr std::array<std::string_view, 6> kNodes{".1", ".2", ".3", ".1.2", ".2.3", ".1.3"};
  const auto starts_lateral = [&](const Pole& pole) {
    return pole.downstream >= 5 && pole.downstream <= kLongestLateral &&
           poles[pole.parent].downstream > kLongestLateral + 1;
  };
  std::vector<int> ends;
  for (const int first : pick(poles, count, dice, starts_lateral)) {
    std::vector<bool> on_lateral(poles.size());
    const std::string_view nodes = kNodes[dice.below(kNodes.size())];
    ends.push_back(first);
    for (int i = first; i < std::ssize(poles); ++i) {
      if (i != first && !on_lateral[poles[i].parent]) continue;
      on_lateral[i] = true;
      poles[i].nodes = nodes;
      ends.back() = i;
    }
  }
  return ends;
}

/// Adds three-phase sites, each as far as can be from all before it.
void spread_sites(const FeederPlan& poles, int count, std::vector<int>& sites) {
  std::vector<int> clearance(poles.size());
  for (int i = 0; i < std::ssize(poles); ++i) {
    clearance[i] = poles[i].phases() == 3 ? spans_between(poles[i].place, poles.front().place) : 0;
  }
  for (int site = 0; site < count; ++site) {
    if (site == std::ssize(sites))
      sites.push_back(static_cast<int>(std::ranges::max_element(clearance) - clearance.begin()));
    for (int i = 0; i < std::ssize(poles); ++i) {
      clearance[i] = std::min(clearance[i], spans_between(poles[i].place, poles[sites[site]].place));
    }
  }
}

void share_consumers(FeederPlan& poles, const std::vector<int>& sites, int consumers, Dice& dice) {
  std::vector<int> weights;
  int weight_left = 0;
  for (const int site : sites) {
    weights.push_back(poles[site].phases() == 3 ? dice.between(35, 100) : dice.between(10, 24));
    weight_left += weights.back();
  }
  for (std::size_t i = 0; i < sites.size(); ++i) {
    poles[sites[i]].consumers = consumers * weights[i] / weight_left;
    consumers -= poles[sites[i]].consumers;
    weight_left -= weights[i];
  }
}

void equip(FeederPlan& poles, const FeederQuota& quota, Dice& dice) {
  const int size = static_cast<int>(poles.size());
  const auto mid_trunk = [&](const Pole& pole) {
    return pole.downstream > size / 8 && pole.downstream < 2 * size / 3;
  };
  for (const int i : pick(poles, quota.regulator ? 1 : 0, dice, mid_trunk)) poles[i].link = Link::regulator;
  for (const int i : pick(poles, dice.below(3), dice, mid_trunk)) poles[i].capacitor = true;

  const auto free_pole = [](const Pole& pole) { return pole.phases() == 3 && pole.consumers == 0; };
  for (const int i : pick(poles, dice.between(2, 6), dice, free_pole)) poles[i].large_consumer = true;

  const auto worth_isolating = [](const Pole& pole) {
    return pole.link == Link::line && pole.downstream > 3;
  };
  for (const int i : pick(poles, quota.switches, dice, worth_isolating)) poles[i].link = Link::closed_switch;
}

}  // namespace

FeederPlan plan_feeder(std::vector<Place> places, Place substation, const FeederQuota& quota, Dice& dice) {
  FeederPlan poles = grow_tree(std::move(places), substation, dice);
  std::vector<int> sites = thin_laterals(poles, quota.transformers / 6, dice);
  spread_sites(poles, quota.transformers, sites);
  share_consumers(poles, sites, quota.consumers, dice);
  equip(poles, quota, dice);
  return poles;
}

std::vector<Tie> plan_ties(const std::vector<FeederPlan>& feeders, int count, Dice& dice) {
  std::map<Place, PoleAddress> addresses;
  for (int f = 0; f < std::ssize(feeders); ++f) {
    for (int p = 0; p < std::ssize(feeders[f]); ++p) {
      if (feeders[f][p].phases() == 3) addresses[feeders[f][p].place] = {f, p};
    }
  }
  std::vector<Tie> ties;
  std::vector<Tie> loops;
  for (const auto& [place, from] : addresses) {
    for (const Place beside : {Place{place.east + 1, place.north}, Place{place.east, place.north + 1}}) {
      const auto found = addresses.find(beside);
      if (found == addresses.end()) continue;
      const PoleAddress to = found->second;
      const FeederPlan& poles = feeders[from.feeder];
      if (to.feeder != from.feeder) {
        ties.push_back({from, to});
      } else if (poles[from.pole].parent != to.pole && poles[to.pole].parent != from.pole) {
        loops.push_back({from, to});
      }
    }
  }
  dice.shuffle(ties);
  dice.shuffle(loops);
  ties.insert(ties.end(), loops.begin(), loops.end());
  if (std::ssize(ties) > count) ties.resize(count);
  return ties;
}

}  // namespace mase::city
