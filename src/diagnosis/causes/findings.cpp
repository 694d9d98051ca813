#include "diagnosis/causes/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "diagnosis/causes/hooks.hpp"
#include "diagnosis/search/significance.hpp"
#include "measurement/functions.hpp"
#include "network/element_equations.hpp"
#include "network/record_edit.hpp"

namespace mase::inline causes {
namespace {

void append(std::string& list, const std::string& item) {
  if (list.find(item) == std::string::npos) list += (list.empty() ? "" : "; ") + item;
}

void add_once(std::vector<std::string>& list, std::string item) {
  if (std::ranges::count(list, item) == 0) list.push_back(std::move(item));
}

int onset_of(const Pick& pick) {
  return pick.timeline.onset > 0 ? pick.timeline.onset : -1;
}

class WorkLister {
 public:
  WorkLister(const Network& recorded, const Readings& readings, const NetworkDiagnosis& diagnosis)
      : recorded_(recorded),
        mended_(diagnosis.mended),
        readings_(readings),
        diagnosis_(diagnosis),
        tree_(diagnosis.switched),
        channels_(channels_by_device(recorded, readings.channels)) {
    devices_.assign(recorded.buses.count(), recorded.devices.count(), [&](int d) {
      const Device& device = mended_.devices[DeviceIndex(d)];
      return device.in_service ? device.bus.value() : -1;
    });
  }

  WorkList list(double false_alarm_rate) {
    const auto consumers =
        std::ranges::count_if(diagnosis_.smallest_thefts, [](double watts) { return !std::isnan(watts); });
    least_score_ = std::sqrt(
        Significance{false_alarm_rate, double(std::max<std::ptrdiff_t>(consumers, 1))}.least_delta_chi2(
            1, true));
    for (const SwitchChange& change : diagnosis_.switches) add_switch(change);
    for (const Stray& stray : diagnosis_.strays) add_stray(stray);
    for (const Pick& pick : diagnosis_.picks) add_pick(pick);
    add_lengths(Significance{false_alarm_rate, double(recorded_.elements.count())}.least_score());
    for (const ExportHours& hours : diagnosis_.exports) add_counted_export(hours);
    for (const LostRun& run : diagnosis_.lost)
      add_meter(run.device, run.is_absurd,
                {.name = run.is_absurd ? "absurd" : "frozen",
                 .snapshot = run.first,
                 .estimate = double(run.end - run.first)});
    add_noisy_meters();
    const auto strength = [](const auto& row) { return std::isnan(row.score) ? kInfinity : row.score; };
    std::ranges::stable_sort(work_.records, std::greater(), strength);
    std::ranges::stable_sort(work_.meters, std::greater(), strength);
    std::ranges::stable_sort(work_.doors, std::greater(), strength);
    return std::move(work_);
  }

 private:
  [[nodiscard]] std::string name_of(const Cause& cause) const {
    switch (target_of(cause.fault)) {
      case Target::element:
        return std::string(recorded_.element_names[ElementIndex(cause.target)]);
      case Target::device:
        return std::string(recorded_.device_names[DeviceIndex(cause.target)]);
      case Target::channel:
        return std::string(readings_.ids[ChannelIndex(cause.target)]);
      default:
        return "bus." + std::string(recorded_.bus_names[recorded_.nodes[NodeIndex(cause.target)].bus]);
    }
  }

  [[nodiscard]] std::string describe(const Cause& cause) const {
    return fmt::format("{} {}", name_of(cause), fault_name(cause.fault));
  }

  [[nodiscard]] std::string rivals_of(const Pick& pick) const {
    std::string text;
    for (const Cause& rival : pick.rivals) {
      if (describe(rival) != describe(pick.cause)) append(text, describe(rival));
    }
    return text;
  }

  [[nodiscard]] std::string feeder_of(BusIndex bus) const {
    return std::string(recorded_.element_names[ElementIndex(tree_.links(tree_.part(bus)).front())]);
  }

  void add_switch(const SwitchChange& change) {
    CorrectedParameter row{std::string(recorded_.element_names[change.element]),
                           "status",
                           "",
                           change.is_closed ? 0.0 : 1.0,
                           change.is_closed ? 1.0 : 0.0,
                           kNaN,
                           change.score};
    for (const ElementIndex rival : change.rivals)
      append(row.rivals, describe({Fault::status, rival.value()}));
    work_.records.push_back(std::move(row));
  }

  void add_stray(const Stray& stray) {
    CorrectedParameter row{
        std::string(recorded_.device_names[stray.device]), "transformer", "", kNaN, kNaN, kNaN, stray.score};
    row.transformer = feeder_of(stray.bus);
    for (const BusIndex rival : stray.rivals) append(row.rivals, feeder_of(rival));
    work_.records.push_back(std::move(row));
  }

  void add_record(const Pick& pick, std::string element, std::string name, std::string units, double original,
                  double estimate, double sigma = kNaN) {
    work_.timelines[{element, name}] = pick.timeline;
    work_.records.push_back({std::move(element), std::move(name), std::move(units), original, estimate, sigma,
                             pick.score, pick.cause.choice, false, rivals_of(pick)});
  }

  void add_phase(const Pick& pick, DeviceIndex device) {
    const auto number = [&](const Network& network) {
      const NodeIndex node = network.legs[network.devices[device].first_leg].from;
      return node.valid() ? network.nodes[node].number : 0;
    };
    const std::string name(recorded_.device_names[device]);
    const auto is_listed = [&](const CorrectedParameter& row) {
      return row.name == "phase" && row.element == name;
    };
    if (number(recorded_) != number(mended_) && std::ranges::none_of(work_.records, is_listed))
      add_record(pick, name, "phase", "", number(recorded_), number(mended_));
  }

  void add_branch_phase(const Pick& pick) {
    const ElementIndex element(pick.cause.target);
    const auto number = [&](const Network& network) {
      const BusIndex near = tree_.parent(tree_.far_bus(element));
      for (const Conductor& conductor : network.conductors_of(element)) {
        if (network.is_phase_node(conductor.node) && network.nodes[conductor.node].bus == near)
          return network.nodes[conductor.node].number;
      }
      return 0;
    };
    add_record(pick, name_of(pick.cause), "phase", "", number(recorded_), number(mended_));
    for (const BusIndex bus : tree_.beyond(tree_.far_bus(element))) {
      for (const int device : devices_[bus.value()]) add_phase(pick, DeviceIndex(device));
    }
  }

  void add_tap(const Pick& pick) {
    const ElementIndex element(pick.cause.target);
    const std::string name = name_of(pick.cause);
    const auto is_listed = [&](const CorrectedParameter& row) {
      return row.name == "tap" && row.element == name;
    };
    if (std::ranges::any_of(work_.records, is_listed)) return;
    add_record(pick, name, "tap", "pu", recorded_.terminals_of(element)[pick.cause.choice].tap,
               mended_.terminals_of(element)[pick.cause.choice].tap, pick.sigma);
  }

  /// The other lines of its section have the same amount.
  void add_constant(const Pick& pick) {
    for (const auto& [cause, amount] : diagnosis_.amounts.entries()) {
      if (cause.fault != pick.cause.fault || amount != pick.amount) continue;
      const Complex ohms = mean_self_ohms(recorded_.primitive_of(ElementIndex(cause.target)));
      const double original = as_reals(&ohms)[cause.choice], estimate = original * std::exp(amount);
      add_record(pick, name_of(cause), cause.choice == 0 ? "r" : "x",
                 recorded_.balanced ? "ohm" : "ohm per unit of length", original, estimate,
                 estimate * pick.sigma);
    }
  }

  void add_meter(DeviceIndex device, bool only_powers, MeterFault fault) {
    fault.element = recorded_.device_names[device];
    for (const int c : channels_[device.value()]) {
      fault.id = readings_.ids[ChannelIndex(c)];
      fault.quantity = readings_.channels[ChannelIndex(c)].quantity;
      if (!only_powers || is_power(fault.quantity)) work_.meters.push_back(fault);
    }
  }

  /// Of a meter that reads this many times the truth.
  [[nodiscard]] MeterFault scale_error(const Pick& pick, double factor, double sigma) const {
    return {.name = factor < 0 ? "reversed" : "gain",
            .snapshot = onset_of(pick),
            .estimate = 100 * (factor - 1),
            .sigma = 100 * sigma,
            .score = pick.score,
            .rivals = rivals_of(pick),
            .timeline = pick.timeline};
  }

  void add_reading(const Cause& cause, MeterFault fault) {
    const Channel& channel = readings_.channels[ChannelIndex(cause.target)];
    fault.id = name_of(cause);
    fault.quantity = channel.quantity;
    fault.element = channel.site == Site::bus       ? "bus." + std::string(recorded_.bus_names[channel.bus()])
                    : channel.site == Site::element ? std::string(recorded_.element_names[channel.element()])
                                                    : std::string(recorded_.device_names[channel.device()]);
    work_.meters.push_back(std::move(fault));
  }

  /// The search gives hardly any weight to a reading that nothing explains, which must not hide it.
  void add_noisy_meters() {
    constexpr double kLeastFactor = 10;
    for (const auto& [cause, log_variance] : diagnosis_.amounts.entries()) {
      if (const double factor = std::exp(log_variance / 2);
          cause.fault == Fault::reading_noise && factor > kLeastFactor)
        add_reading(cause, {.name = "noise", .estimate = factor});
    }
  }

  void add_pick(const Pick& pick) {
    const DeviceIndex device(pick.cause.target);
    const double factor = 1 / (1 + pick.amount);
    switch (pick.cause.fault) {
      case Fault::tap:
      case Fault::odd_tap:
        return add_tap(pick);
      case Fault::line_constant:
        return add_constant(pick);
      case Fault::branch_phase:
        return add_branch_phase(pick);
      case Fault::device_phase:
        return add_phase(pick, device);
      case Fault::status: {
        const bool is_on = is_connected(mended_, ElementIndex(pick.cause.target), 0);
        return add_record(pick, name_of(pick.cause), "status", "", is_on ? 0 : 1, is_on ? 1 : 0);
      }
      case Fault::clock: {
        const double minutes =
            60 * pick.amount * (readings_.timestamps[1].hour - readings_.timestamps[0].hour);
        return add_meter(device, false,
                         {.name = "clock",
                          .snapshot = onset_of(pick),
                          .estimate = minutes,
                          .score = pick.score,
                          .rivals = rivals_of(pick),
                          .timeline = pick.timeline});
      }
      case Fault::meter_fault:
        return add_reading(pick.cause, scale_error(pick, 1 + pick.amount, pick.sigma));
      case Fault::meter_scale:
        return add_meter(device, true, scale_error(pick, factor, pick.sigma * factor * factor));
      case Fault::generation: {
        const double used = std::ranges::find(diagnosis_.exports, device, &ExportHours::device)->own_watts;
        return add_record(pick, name_of(pick.cause), "generation", "kW", 0, kilowatts(pick.amount + used),
                          kilowatts(pick.sigma));
      }
      case Fault::bypass:
      case Fault::hook:
        return add_door(pick);
      default:
        return;
    }
  }

  [[nodiscard]] double kilowatts(double watts) const { return watts * (recorded_.balanced ? 3 : 1) / 1000; }

  /// A meter that runs backwards around noon needs no network to show it, unless the records have the
  /// generator.
  void add_counted_export(const ExportHours& hours) {
    const auto generates = [&](int d) { return recorded_.devices[DeviceIndex(d)].kind != DeviceKind::load; };
    if (hours.counted > 0 &&
        std::ranges::none_of(devices_[mended_.devices[hours.device].bus.value()], generates))
      add_record({}, std::string(recorded_.device_names[hours.device]), "generation", "kW", 0,
                 kilowatts(hours.counted + hours.own_watts));
  }

  /// A section's first line has the evidence, and the others share its amount.
  void add_lengths(double least_score) {
    std::map<double, Pick> by_amount;
    for (const auto& [cause, sigma] : diagnosis_.sigmas.entries()) {
      const double amount = diagnosis_.amounts[cause];
      if (cause.fault == Fault::length && std::abs(amount) > least_score * sigma)
        by_amount[amount] = {cause, amount, sigma, std::abs(amount) / sigma};
    }
    for (const Pick& pick : diagnosis_.picks) {
      if (pick.cause.fault == Fault::conductor) by_amount[pick.amount] = pick;
    }
    for (const ElementIndex e : recorded_.elements.indices()) {
      auto found = by_amount.find(diagnosis_.amounts[{Fault::conductor, e.value()}]);
      if (found == by_amount.end()) found = by_amount.find(diagnosis_.amounts[{Fault::length, e.value()}]);
      if (found == by_amount.end()) continue;
      const double length = mended_.elements[e].length;
      add_record(found->second, std::string(recorded_.element_names[e]), "length", "",
                 recorded_.elements[e].length, length, length * found->second.sigma);
    }
  }

  [[nodiscard]] BusIndex bus_of_theft(const Cause& cause) const {
    return cause.fault == Fault::hook ? mended_.nodes[NodeIndex(cause.target)].bus
                                      : mended_.devices[DeviceIndex(cause.target)].bus;
  }

  [[nodiscard]] std::string phases_of(const Cause& cause) const {
    std::vector<Port> ports;
    if (cause.fault == Fault::hook) {
      for (const PortShare& share : hook_pattern(mended_, cause)) ports.push_back(share.port);
    } else {
      for (const LegIndex leg : mended_.devices[DeviceIndex(cause.target)].legs())
        ports.push_back({mended_.legs[leg].from, mended_.legs[leg].to});
    }
    std::string text;
    for (const Port& port : ports) {
      text += text.empty() ? "" : " ";
      for (const NodeIndex node : {port.from, port.to}) {
        if (mended_.is_phase_node(node)) text += static_cast<char>('a' + mended_.nodes[node].number - 1);
      }
    }
    return text;
  }

  // A consumer is named only if the power follows its own meter beyond chance, and nothing else would do.
  void add_door(const Pick& pick) {
    if (pick.score < least_score_) return;
    const BusIndex bus = bus_of_theft(pick.cause);
    const bool is_singled_out = pick.cause.fault == Fault::bypass && pick.is_placed && pick.rivals.empty();
    Door door{.bus = std::string(recorded_.bus_names[bus]),
              .consumer = is_singled_out ? name_of(pick.cause) : "",
              .cause = std::string(fault_name(pick.cause.fault)),
              .phases = phases_of(pick.cause),
              .power = 1000 * kilowatts(1) * pick.watts,
              .sigma_watts = 1000 * kilowatts(pick.sigma) * pick.watts.real() / pick.amount,
              .score = pick.score,
              .timeline = pick.timeline,
              .by_hour = pick.by_hour};
    for (const int d : devices_[bus.value()]) {
      const std::string name(recorded_.device_names[DeviceIndex(d)]);
      if (!channels_[d].empty() && name != door.consumer) door.others.push_back(name);
    }
    for (const Cause& rival : pick.rivals) {
      const bool is_theft = rival.fault == Fault::hook || rival.fault == Fault::bypass;
      if (is_theft && bus_of_theft(rival) != bus)
        add_once(door.neighbours, std::string(recorded_.bus_names[bus_of_theft(rival)]));
      if (rival.fault != Fault::hook) add_once(door.other_causes, describe(rival));
    }
    if (!pick.is_placed) door.other_causes.emplace_back("a hook nearby");
    work_.doors.push_back(std::move(door));
  }

  const Network& recorded_;
  const Network& mended_;
  const Readings& readings_;
  const NetworkDiagnosis& diagnosis_;
  BusTree tree_;
  Groups channels_;  ///< By device.
  Groups devices_;   ///< By bus.
  double least_score_ = 0;
  WorkList work_;
};

}  // namespace

WorkList list_work(const Network& recorded, const Readings& readings, const NetworkDiagnosis& diagnosis,
                   double false_alarm_rate) {
  return WorkLister(recorded, readings, diagnosis).list(false_alarm_rate);
}

}  // namespace mase::inline causes
