#include "generator/city_generator.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "generator/feeder_plan.hpp"
#include "generator/writers.hpp"
#include "support/errors.hpp"

namespace mase::city {
namespace {

/// The counts of Massignan, London, Camillo and Miranda (2019), who give the consumers as over 235,000.
CityCounts scaled_londrina(double scale) {
  const auto scaled = [&](int count) { return std::max(1, static_cast<int>(std::lround(count * scale))); };
  return {.substations = scaled(7),
          .feeders = scaled(73),
          .primary_buses = scaled(36'851),
          .transformers = scaled(3'765),
          .closed_switches = scaled(3'289),
          .open_switches = scaled(391),
          .consumers = scaled(235'400)};
}

std::string bus_name(PoleAddress address) {
  return fmt::format("f{}_{}", address.feeder + 1, address.pole + 1);
}

std::string line_code(const Pole& pole) {
  if (pole.downstream > 100) return "trunk";
  return pole.downstream > 25 ? "branch" : fmt::format("lateral{}", pole.phases());
}

/// Writes the city feeder by feeder, and counts what it writes. Only the primary plan stays in memory.
class CityWriter {
 public:
  CityWriter(const CityOptions& options, const std::filesystem::path& folder)
      : options_(options), folder_(folder) {}

  CityCounts write() {
    write_file("LineCodes.dss", write_line_codes);
    write_file("LoadShapes.dss", write_load_shapes);
    // A substation has two busbars, and one more bus behind each feeder's breaker.
    const int poles = goal_.primary_buses - 2 * goal_.substations - goal_.feeders;
    for (District& district : lay_out_districts(poles, goal_.substations, goal_.feeders, dice_)) {
      ++written_.substations;
      write_file(fmt::format("Substation{}.dss", written_.substations),
                 [&](ScriptFile& file) { write_substation(file, district); });
      for (std::vector<Place>& places : district.feeders) {
        feeders_.push_back(plan_feeder(std::move(places), district.site, next_quota(), dice_));
        write_file(fmt::format("Feeder{}.dss", feeders_.size()),
                   [&](ScriptFile& file) { write_feeder(file, district.site); });
      }
    }
    write_file("Ties.dss", [&](ScriptFile& file) { write_ties(file); });
    coordinates_.close();
    write_master();
    return written_;
  }

 private:
  void write_file(const std::string& name, auto writer) {
    ScriptFile file(folder_ / name);
    writer(file);
    file.close();
    includes_.push_back(name);
  }

  [[nodiscard]] FeederQuota next_quota() const {
    const auto own = [&](int total) { return share(total, written_.feeders, goal_.feeders); };
    return {.transformers = own(goal_.transformers),
            .switches = own(goal_.closed_switches) - 1,  // One is the breaker.
            .consumers = own(goal_.consumers),
            .regulator = written_.feeders % 6 == 0};
  }

  void add_bus(std::string_view name, Place place, int nodes) {
    const MapPoint point = map_point(place);
    coordinates_.line("{},{},{}", name, point.x_metres, point.y_metres);
    ++written_.primary_buses;
    written_.primary_nodes += nodes;
  }

  static std::string source_properties(int substation) {
    return fmt::format("bus1=sub{}_hv basekv=138 pu=1.015 angle=0 phases=3 r1=1.2 x1=7.5 r0=2.4 x0=11",
                       substation);
  }

  void write_substation(ScriptFile& file, const District& district) {
    const int number = written_.substations;
    // OpenDSS creates the first source with the circuit.
    if (number > 1) file.line("New Vsource.sub{} {}", number, source_properties(number));
    for (int unit = 1; unit <= (district.feeders.size() > 5 ? 2 : 1); ++unit) {
      file.line(
          "New Transformer.sub{0}_{1} phases=3 windings=2 buses=[sub{0}_hv sub{0}_mv] conns=[delta wye] "
          "kvs=[138 13.8] kvas=[41670 41670] taps=[1 1.025] %rs=[0.2 0.2] xhl=10 %noloadloss=0.06 %imag=0.2",
          number, unit);
    }
    add_bus(fmt::format("sub{}_hv", number), district.site, 3);
    add_bus(fmt::format("sub{}_mv", number), district.site, 3);
  }

  void write_switch(ScriptFile& file, std::string_view name, std::string_view from, std::string_view to,
                    const Pole& pole) {
    file.line("New Line.{0} phases={1} bus1={2}{4} bus2={3}{4} switch=yes normamps=630", name, pole.phases(),
              from, to, pole.nodes);
    ++written_.closed_switches;
  }

  static void write_regulator(ScriptFile& file, std::string_view from, std::string_view to) {
    for (int phase = 1; phase <= 3; ++phase) {
      file.line(
          "New Transformer.reg_{1}_{2} phases=1 windings=2 buses=[{0}.{2} {1}.{2}] kvs=[7.967 7.967] "
          "kvas=[2500 2500] taps=[1 1.00625] %rs=[0.01 0.01] xhl=0.1",
          from, to, phase);
      file.line("New RegControl.reg_{0}_{1} transformer=reg_{0}_{1} winding=2 vreg=123 band=3 ptratio=66.4",
                to, phase);
    }
  }

  /// The first span is long enough to lie outside the substation's buswork, and so to start an area.
  void write_head(ScriptFile& file, Place site) {
    constexpr int kGetawayMetres = 200;
    const int number = written_.feeders;
    const Pole& first = feeders_.back().front();
    const std::string bay = fmt::format("f{}_0", number);
    add_bus(bay, site, 3);
    write_switch(file, fmt::format("breaker{}", number), fmt::format("sub{}_mv", written_.substations), bay,
                 first);
    file.line("New Line.f{0}_head bus1=f{0}_0 bus2=f{0}_1 linecode=trunk length={1} units=m", number,
              kGetawayMetres + kSpanMetres * spans_between(site, first.place));
  }

  void write_link(ScriptFile& file, PoleAddress address) {
    const FeederPlan& poles = feeders_[address.feeder];
    const Pole& pole = poles[address.pole];
    const std::string from = bus_name({address.feeder, pole.parent});
    const std::string to = bus_name(address);
    if (pole.link == Link::closed_switch) {
      write_switch(file, "switch_" + to, from, to, pole);
    } else if (pole.link == Link::regulator) {
      write_regulator(file, from, to);
    } else {
      const int metres =
          kSpanMetres * spans_between(pole.place, poles[pole.parent].place) + dice_.between(-6, 9);
      file.line("New Line.{1} bus1={0}{2} bus2={1}{2} linecode={3} length={4} units=m", from, to, pole.nodes,
                line_code(pole), metres);
    }
  }

  void write_equipment(ScriptFile& file, const Pole& pole, const std::string& bus) {
    if (pole.capacitor) file.line("New Capacitor.{0} bus1={0} phases=3 kv=13.8 kvar=300", bus);
    if (pole.large_consumer) {
      const int kilowatts = dice_.between(60, 320);
      file.line(
          "New Load.mv_{0} bus1={0} phases=3 conn=delta kv=13.8 kw={1} pf=0.{2} daily=factory vminpu=0.7 "
          "vmaxpu=1.3",
          bus, kilowatts, dice_.between(90, 95));
    }
    if (pole.consumers > 0) {
      written_.consumers += pole.consumers;
      written_.secondary_nodes +=
          write_secondary(++written_.transformers, pole, bus, file, coordinates_, dice_);
    }
  }

  void write_feeder(ScriptFile& file, Place site) {
    const int feeder = written_.feeders++;
    write_head(file, site);
    for (int p = 0; p < std::ssize(feeders_[feeder]); ++p) {
      const Pole& pole = feeders_[feeder][p];
      const std::string bus = bus_name({feeder, p});
      add_bus(bus, pole.place, pole.phases());
      if (p > 0) write_link(file, {feeder, p});
      write_equipment(file, pole, bus);
    }
  }

  void write_ties(ScriptFile& file) {
    for (const Tie& tie : plan_ties(feeders_, goal_.open_switches, dice_)) {
      const int number = ++written_.open_switches;
      file.line("New Line.tie{} phases=3 bus1={} bus2={} switch=yes normamps=630", number, bus_name(tie.from),
                bus_name(tie.to));
      file.line("Open Line.tie{} term=1", number);
    }
  }

  void write_master() {
    ScriptFile file(folder_ / "Master.dss");
    file.line("! A synthetic city with Londrina's published counts; it is not the real network.");
    file.line("! mase generate --preset londrina --scale {} --seed {}", options_.scale, options_.seed);
    file.line("Clear");
    file.line("Set DefaultBaseFrequency=60");
    file.line("New Circuit.synthetic_londrina {}", source_properties(1));
    for (const std::string& name : includes_) file.line("Redirect {}", name);
    file.line("Set VoltageBases=[138 13.8 0.22]");
    file.line("CalcVoltageBases");
    file.line("BusCoords BusCoords.csv");
    file.close();
  }

  CityOptions options_;
  std::filesystem::path folder_;
  CityCounts goal_ = scaled_londrina(options_.scale);
  CityCounts written_;
  Dice dice_{options_.seed};
  ScriptFile coordinates_{folder_ / "BusCoords.csv"};
  std::vector<FeederPlan> feeders_;
  std::vector<std::string> includes_;
};

}  // namespace
}  // namespace mase::city

namespace mase::inline inputs {

CityCounts generate_city(const CityOptions& options, const std::filesystem::path& folder) {
  if (std::isnan(options.scale) || options.scale < CityOptions::kLeastScale ||
      options.scale > CityOptions::kMostScale) {
    throw InputError(fmt::format("the scale is {}; give one from {} to {}", options.scale,
                                 CityOptions::kLeastScale, CityOptions::kMostScale));
  }
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (!error) std::filesystem::remove(folder / "Master.dss", error);
  if (error) {
    throw InputError(folder.string(), 0,
                     fmt::format("cannot write here ({}); choose another folder", error.message()));
  }
  return city::CityWriter(options, folder).write();
}

}  // namespace mase::inline inputs
