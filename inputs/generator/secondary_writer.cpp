#include "generator/writers.hpp"

#include <algorithm>
#include <array>
#include <string>

namespace mase::city {
namespace {

/// Keeps a device at constant power over any voltage that the city can have.
constexpr std::string_view kVoltageRange = "vminpu=0.7 vmaxpu=1.3";

/// How a consumer is wired.
struct Service {
  std::string_view nodes;
  std::string_view winding;  ///< The OpenDSS properties that go with them.
  int phases = 0;
};

constexpr std::array<Service, 3> kOnePhase{
    {{".1.4", "phases=1 kv=0.127", 1}, {".2.4", "phases=1 kv=0.127", 1}, {".3.4", "phases=1 kv=0.127", 1}}};
constexpr std::array<Service, 3> kTwoPhase{{{".1.2.4", "phases=2 kv=0.22", 2},
                                            {".2.3.4", "phases=2 kv=0.22", 2},
                                            {".1.3.4", "phases=2 kv=0.22", 2}}};
constexpr Service kThreePhase{".1.2.3.4", "phases=3 kv=0.22", 3};

/// A 220/127 V four-wire network behind a delta-wye transformer or, on a lateral of one or two phases, a
/// 254/127 V three-wire one behind a centre tap.
class SecondaryWriter {
 public:
  SecondaryWriter(int number, const Pole& pole, ScriptFile& script, ScriptFile& coordinates, Dice& dice)
      : number_(number), pole_(pole), script_(script), coordinates_(coordinates), dice_(dice) {}

  int write(std::string_view primary_bus) {
    write_mains();
    for (int consumer = 1; consumer <= pole_.consumers; ++consumer) write_consumer(consumer);
    write_street_lights();
    write_transformer(primary_bus);
    return nodes_;
  }

 private:
  struct Post {
    Place place;
    int spans_out = 0;
    bool last = true;
  };

  /// A vacant street place next to a post, as near the transformer as a few tries find.
  std::pair<int, Place> next_post() {
    constexpr std::array<Place, 4> kSteps{{{1, 0}, {0, 1}, {-1, 0}, {0, -1}}};
    std::pair<int, Place> best{-1, {}};
    for (int found = 0; found < 3;) {
      const int from = dice_.below(static_cast<int>(posts_.size()));
      const Place step = kSteps[dice_.below(kSteps.size())];
      const Place place{posts_[from].place.east + step.east, posts_[from].place.north + step.north};
      if (!on_street(place) || std::ranges::count(posts_, place, &Post::place) > 0) continue;
      if (found++ == 0 || posts_[from].spans_out < posts_[best.first].spans_out) best = {from, place};
    }
    return best;
  }

  void write_mains() {
    posts_.push_back({pole_.place});
    for (int post = 1; post <= pole_.consumers / 5; ++post) {
      const auto [from, place] = next_post();
      posts_[from].last = false;
      posts_.push_back({place, posts_[from].spans_out + 1});
      script_.line("New Line.s{0}_{1} bus1=s{0}_{2}{3} bus2=s{0}_{1}{3} linecode=main{4} length={5} units=m",
                   number_, post, from, mains_.nodes, mains_.phases + 1, dice_.between(28, kSpanMetres));
    }
    for (int post = 0; post < std::ssize(posts_); ++post) {
      const MapPoint point = map_point(posts_[post].place);
      coordinates_.line("s{}_{},{},{}", number_, post, point.x_metres + 4, point.y_metres + 4);
      nodes_ += mains_.phases + 1;
      if (post > 0 && !posts_[post].last) continue;
      script_.line("New Reactor.earth{0}_{1} phases=1 bus1=s{0}_{1}.4 bus2=s{0}_{1}.0 r={2} x=0", number_,
                   post, post == 0 ? dice_.between(8, 15) : dice_.between(20, 60));
    }
  }

  /// Crews rotate the phases, but not faithfully.
  Service draw_service() {
    const int kind = dice_.below(100);
    const int turn = dice_.percent(75) ? ++turn_ : dice_.below(6);
    if (kind < 45) return kOnePhase[turn % mains_.phases];
    if (kind < 88 && mains_.phases == 3) return kTwoPhase[turn % 3];
    return mains_;
  }

  std::string write_drop(int consumer, int post, const Service& service) {
    std::string bus = fmt::format("s{}_c{}", number_, consumer);
    script_.line("New Line.{0} bus1=s{1}_{2}{3} bus2={0}{3} linecode=drop{4} length={5} units=m", bus,
                 number_, post, service.nodes, service.phases + 1, dice_.between(8, 30));
    const MapPoint point = map_point(posts_[post].place);
    const int x = point.x_metres + dice_.between(-20, 20);
    const int y = point.y_metres + dice_.between(-20, 20);
    coordinates_.line("{},{},{}", bus, x, y);
    nodes_ += service.phases + 1;
    return bus;
  }

  void write_consumer(int consumer) {
    const Service service = draw_service();
    const int post = dice_.below(static_cast<int>(posts_.size()));
    const std::string bus =
        dice_.percent(9) ? write_drop(consumer, post, service) : fmt::format("s{}_{}", number_, post);
    const bool shop = dice_.percent(service.phases == 3 ? 50 : 6);
    const int habit = dice_.between(10, 30);
    const int watts = service.phases * habit * dice_.between(10, 30) * (shop ? 3 : 2) / 2;
    peak_watts_ += watts;
    script_.line("New Load.c{}_{} bus1={}{} {} kw={:.3f} pf=0.{} daily={} {}", number_, consumer, bus,
                 service.nodes, service.winding, watts / 1000.0, dice_.between(88, 97),
                 shop ? "shop" : "home", kVoltageRange);
    if (service.phases > 1 && mains_.phases == 3 && dice_.percent(2)) {
      script_.line(
          "New PVSystem.pv{0}_{1} bus1={2}{3} {4} kva={5:.1f} pmpp={5:.1f} irradiance=0.8 daily=sun {6}",
          number_, consumer, bus, service.nodes, service.winding,
          service.phases * dice_.between(7, 15) / 10.0, kVoltageRange);
    }
  }

  void write_street_lights() {
    for (int post = 1; post < std::ssize(posts_); post += 2) {
      const Service& service = kOnePhase[dice_.below(mains_.phases)];
      const int watts = 50 * dice_.between(2, 5);
      peak_watts_ += watts;
      script_.line("New Load.light_{0}_{1} bus1=s{0}_{1}{2} {3} kw={4:.2f} pf=0.92 daily=light {5}", number_,
                   post, service.nodes, service.winding, watts / 1000.0, kVoltageRange);
    }
  }

  /// The smallest standard size that the peak loads to at most 80 %.
  [[nodiscard]] double rated_kva(const std::array<int, 5>& sizes_va) const {
    const auto* size = std::lower_bound(sizes_va.begin(), sizes_va.end() - 1, peak_watts_ * 5 / 4);
    return *size / 1000.0;
  }

  void write_transformer(std::string_view primary_bus) {
    if (pole_.phases() == 3) {
      script_.line(
          "New Transformer.t{0} phases=3 windings=2 buses=[{1}.1.2.3 s{0}_0.1.2.3.4] conns=[delta wye] "
          "kvs=[13.8 0.22] kvas=[{2} {2}] %rs=[0.7 0.7] xhl=3.2 %noloadloss=0.3 %imag=1",
          number_, primary_bus, rated_kva({30'000, 45'000, 75'000, 112'500, 150'000}));
      return;
    }
    const bool to_earth = pole_.phases() == 1;
    script_.line(
        "New Transformer.t{0} phases=1 windings=3 buses=[{1}{2}{3} s{0}_0.1.4 s{0}_0.4.2] "
        "kvs=[{4} 0.127 0.127] kvas=[{5} {5} {5}] %rs=[0.6 1.2 1.2] xhl=2.1 xht=2.1 xlt=1.4 "
        "%noloadloss=0.3 %imag=1",
        number_, primary_bus, pole_.nodes, to_earth ? ".0" : "", to_earth ? 7.967 : 13.8,
        rated_kva({10'000, 15'000, 25'000, 37'500, 50'000}));
  }

  int number_;
  const Pole& pole_;
  Service mains_ = pole_.phases() == 3 ? kThreePhase : kTwoPhase[0];
  ScriptFile& script_;
  ScriptFile& coordinates_;
  Dice& dice_;
  std::vector<Post> posts_;  ///< The low-voltage poles; the first carries the transformer.
  int turn_ = 0;
  int peak_watts_ = 0;
  int nodes_ = 0;
};

}  // namespace

int write_secondary(int number, const Pole& pole, std::string_view primary_bus, ScriptFile& script,
                    ScriptFile& coordinates, Dice& dice) {
  return SecondaryWriter(number, pole, script, coordinates, dice).write(primary_bus);
}

}  // namespace mase::city
