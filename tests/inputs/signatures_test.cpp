// The linear model of the diagnosis, against the load flow that it stands for.

#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <set>

#include "diagnosis/causes/candidates.hpp"
#include "diagnosis/causes/noise.hpp"
#include "opendss/reader.hpp"
#include "support/files.hpp"

namespace mase::test {
namespace {

constexpr int kSnapshots = 6;

/// A transformer with a meter on its primary, a street, and consumers on one, two and three phases.
Zone small_zone() {
  const Scratch scratch;
  Notes notes;
  Zone zone{.hours = {1, 5, 9, 13, 17, 21}};
  Network& network = zone.model.network = read_opendss(scratch.write("street.dss", R"(
New Circuit.street bus1=mv basekv=11
New Transformer.t buses=[mv lv] conns=[delta wye] kvs=[11 0.4] kvas=[100 100] xhl=4
New Capacitor.c bus1=lv kv=0.4 kvar=3
New Line.first bus1=lv bus2=pole r1=0.5 x1=0.2 r0=1.2 x0=0.6 length=0.05
New Line.second bus1=pole bus2=end r1=0.5 x1=0.2 r0=1.2 x0=0.6 length=0.08
New Line.drop phases=2 bus1=end.3.1 bus2=villa.3.1 r1=1 x1=0.1 r0=1 x0=0.1 length=0.03
New Load.kiosk phases=1 bus1=end.2 kv=0.23 kw=4
New Load.villa phases=1 conn=delta bus1=villa.3.1 kv=0.4 kw=5
New Load.shop bus1=end kv=0.4 kw=9
Set VoltageBases=[11 0.4]
CalcVoltageBases
)"),
                                                       notes);
  std::mt19937 random(1);
  const auto add = [&](Channel channel, double value, double swing) {
    Trace trace{{}, TimeSeries(kSnapshots, 0.01 * value)};
    for (int t = 0; t < kSnapshots; ++t)
      trace.values.push_back(value * (1 + swing * std::uniform_real_distribution(-1.0, 1.0)(random)));
    zone.model.channels.add(channel);
    zone.traces.push_back(trace);
  };
  for (const DeviceIndex d : network.devices.indices()) {
    add({d.value(), Quantity::active_power, Site::device, {}, false, 0, Channel::kAll}, 5000, 0.5);
    for (int leg = 0; leg < network.devices[d].leg_count; ++leg)
      add({d.value(), Quantity::voltage, Site::device, {}, false, 0, static_cast<std::int16_t>(leg)},
          network.devices[d].rated_volts, 0.01);
  }
  const int transformer = NameFinder(network.element_names).find("transformer.t").value();
  for (std::int16_t phase = 1; phase <= 3; ++phase) {
    for (const Quantity quantity : {Quantity::active_power, Quantity::reactive_power})
      add({transformer, quantity, Site::element, {}, false, 0, phase}, 5000, 0.2);
  }
  zone.model.readings = zone.model.channels.count();
  return zone;
}

/// One pass up to its signatures.
struct Linearised {
  Linearised(const Zone& zone, const BusTree& tree, const std::vector<Explanation::Entry>& entries)
      : amounts(entries),
        pass(zone, tree, zone.traces, amounts),
        unknowns(power_causes(pass)),
        flow(pass, unknowns, memory) {
    add_meter_causes(pass, flow, unknowns);
    add_record_causes(pass, flow, unknowns);
    add_phase_causes(pass, flow, unknowns);
  }

  Explanation amounts;
  ZonePass pass;
  std::vector<Unknown> unknowns;
  FlowMemory memory;
  ZoneFlow flow;
};

TEST(Signatures, AreTheChangesOfTheLoadFlow) {
  const Zone zone = small_zone();
  const BusTree tree(zone.model.network);
  const Linearised base(zone, tree, {});
  std::set<Fault> seen;
  for (const Unknown& unknown : base.unknowns) {
    const Fault fault = unknown.cause.fault;
    const bool is_choice = unknown.form == Unknown::Form::choice;
    const double amount = is_choice ? 1 : std::min(0.3 * prior_of(fault).sigma, 0.03) * unknown.unit;
    std::vector<Explanation::Entry> entries{{unknown.cause, is_choice ? unknown.value : amount}};
    for (const std::vector<ElementIndex>& section : find_sections(base.pass)) {
      if ((fault != Fault::length && fault != Fault::conductor && fault != Fault::line_constant) ||
          section.front().value() != unknown.cause.target)
        continue;
      for (const ElementIndex line : section)
        entries.push_back({{fault, line.value(), unknown.cause.choice}, amount});
    }
    Dense change = base.flow.mismatches();
    add_multiple(change.all(), -1, Linearised(zone, tree, entries).flow.mismatches().all());
    Dense error = change;
    for (const causes::Term& term : unknown.terms) {
      for (int t = 0; t < kSnapshots; ++t)
        add_multiple(error.column(t), -amount * term.series[t],
                     combined(base.flow.directions(), term.direction));
    }
    double changed = 0, missed = 0;
    for (int row = 0; row < change.rows(); ++row) {
      if (fault == Fault::unbalance && is_power(base.pass.channel_of(row).quantity)) continue;
      const double sigma = zone.traces[base.pass.rows[row].value()].sigmas.front();
      for (int t = 0; t < kSnapshots; ++t) {
        changed += std::pow(change(row, t) / sigma, 2);
        missed += std::pow(error(row, t) / sigma, 2);
      }
    }
    // A gain's signature is of the load flow and not of the reading, and these readings are far from it. The
    // others are taken at the mean state, from which the loads here swing by half.
    if (target_of(fault) == Target::channel) continue;
    EXPECT_LT(std::sqrt(missed / changed), 0.35)
        << static_cast<int>(fault) << ' ' << unknown.cause.target << ' ' << unknown.cause.choice;
    seen.insert(fault);
  }
  for (const Fault fault : {Fault::tap, Fault::branch_phase, Fault::device_phase, Fault::status,
                            Fault::bypass, Fault::hook, Fault::length, Fault::line_constant, Fault::leakage,
                            Fault::core_loss, Fault::split, Fault::unbalance})
    EXPECT_TRUE(seen.contains(fault)) << static_cast<int>(fault);
}

TEST(Weights, GiveTheDenseSolutionWhereReadingsAreMissing) {
  Zone zone = small_zone();
  const BusTree tree(zone.model.network);
  const Dense predicted = Linearised(zone, tree, {}).flow.predictions();
  std::mt19937 random(2);
  for (int c = 0, row = 0; c < zone.model.readings; ++c) {
    if (!is_check(zone.model.channels[ChannelIndex(c)])) continue;
    for (int t = 0; t < kSnapshots; ++t)
      zone.traces[c].values[t] =
          predicted(row, t) + zone.traces[c].sigmas[t] * std::normal_distribution()(random);
    ++row;
  }
  zone.traces[0].values[2] = zone.traces[1].values[2] = zone.traces[3].values[4] = kNaN;
  Linearised base(zone, tree, {});
  const std::vector<NoiseSource> sources = noise_sources(base.pass, base.flow);
  const Weights weights(base.pass, base.flow, sources);
  const int rows = base.flow.mismatches().rows();
  for (int t = 0; t < kSnapshots; ++t) {
    Dense roots(rows, 0);
    for (int s = 0; s < std::ssize(sources); ++s) {
      const double variance =
          weights.usual_variance(s, t) + (sources[s].gaps.empty() ? 0 : sources[s].gaps[t]);
      add_multiple(roots.add_column(), std::sqrt(variance),
                   combined(base.flow.directions(), sources[s].direction));
    }
    const Dense expected =
        product(positive_inverse(covariance_of(roots)), block_of(base.flow.mismatches(), 0, rows, t, 1));
    for (int row = 0; row < rows; ++row)
      EXPECT_NEAR(weights.projections()(t, row), expected(row, 0), 1e-6) << t << ' ' << row;
  }
}

}  // namespace
}  // namespace mase::test
