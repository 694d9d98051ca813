#include <algorithm>
#include <cmath>

#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/mending.hpp"

namespace mase::inline causes {
namespace {

std::vector<Cause> possible_transfers(const ZonePass& pass) {
  const Network& network = pass.network();
  const auto is_free_switch = [&](ElementIndex e) {
    return network.elements[e].kind == ElementKind::switch_gear &&
           std::ranges::none_of(pass.model.channels, [&](const Channel& channel) {
             return channel.quantity == Quantity::status && channel.site == Site::element &&
                    channel.element() == e;
           });
  };
  std::vector<Cause> transfers;
  for (const ElementIndex tie : network.elements.indices()) {
    const BusIndex one = network.terminals_of(tie).front().bus, other = network.terminals_of(tie).back().bus;
    if (connected_buses(network, tie).size() > 1 || !pass.tree.is_supplied(one) ||
        !pass.tree.is_supplied(other) || !is_free_switch(tie))
      continue;
    auto [loop, other_side] = pass.tree.way(one, other);
    loop.insert(loop.end(), other_side.begin(), other_side.end());
    for (const BusIndex bus : loop) {
      const std::span<const int> links = pass.tree.links(bus);
      if (links.size() == 1 && is_free_switch(ElementIndex(links.front())))
        transfers.push_back({Fault::transfer, links.front(), tie.value()});
    }
  }
  return transfers;
}

}  // namespace

void add_transfers(const ZonePass& pass, const ZoneFlow& flow, const FlowMemory& memory,
                   std::vector<Unknown>& unknowns) {
  constexpr std::size_t kMostTransfers = 24;  // A zone with more has only the sums of mend_switches().
  constexpr double kLeastSigmas = 0.05;
  const std::vector<Cause> transfers = possible_transfers(pass);
  if (transfers.size() > kMostTransfers) return;
  for (const Cause& cause : transfers) {
    ZonePass moved = pass;
    set_closed(moved.model.network, ElementIndex(cause.choice), true);
    set_closed(moved.model.network, ElementIndex(cause.target), false);
    FlowMemory start = memory;
    const ZoneFlow other(moved, unknowns, start);
    Unknown unknown{.cause = cause, .form = Unknown::Form::choice, .value = 1};
    for (int row = 0; row < std::ssize(pass.rows) && other.is_mostly_usable(); ++row) {
      TimeSeries change(pass.snapshots());
      for (int t = 0; t < pass.snapshots(); ++t) {
        if (flow.is_usable(t) && other.is_usable(t))
          change[t] = other.predictions()(row, t) - flow.predictions()(row, t);
      }
      const double sigma = mean_of(pass.traces[pass.rows[row].value()].sigmas);
      if (std::sqrt(dot(change, change) / pass.snapshots()) > kLeastSigmas * sigma)
        unknown.terms.push_back({{{row, 1}}, std::move(change)});
    }
    unknowns.push_back(std::move(unknown));
  }
}

}  // namespace mase::inline causes
