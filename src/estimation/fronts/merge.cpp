#include "estimation/fronts/merge.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "network/element_equations.hpp"
#include "support/errors.hpp"

namespace mase::inline estimation {

void Merger::touch(int node) {
  if (node < 0 || places_[node] != kNowhere) return;
  places_[node] = 0;
  touched_.push_back(node);
}

void Merger::place_nodes() {
  const Network& network = *network_;
  touched_.clear();
  for (int k = 0; k < job_->pieces; ++k) {
    shape_.inputs += stack_->taken(k).passed;
    for (const int node : stack_->taken(k).nodes) touch(node);
  }
  for (const int d : job_->devices) {
    for (const LegIndex leg : network.devices[DeviceIndex(d)].legs()) {
      ++shape_.inputs;
      touch(network.legs[leg].from.value());
      touch(network.legs[leg].to.value());
    }
  }
  const auto touch_bus = [&](BusIndex bus) {
    for (const NodeIndex node : network.buses[bus].nodes()) touch(node.value());
  };
  for (const int e : job_->elements) {
    const ElementIndex element(e);
    shape_.paths += network.primitive_of(element).paths;
    for (const Conductor& conductor : network.conductors_of(element)) {
      if (!conductor.open) touch(conductor.node.value());
    }
    for (const int c : context_->element_channels[e]) {
      const Channel& channel = context_->area->channels[ChannelIndex(c)];
      if (channel.reference == 0 || !is_connected(network, element, channel.terminal)) continue;
      touch(
          network.find_node(network.terminals_of(element)[channel.terminal].bus, channel.reference).value());
    }
  }
  for (const int bus : job_->buses) {
    if (bus < context_->area->own_buses) touch_bus(BusIndex(bus));
  }
  if (job_->consumption_of.valid()) touch_bus(job_->consumption_of);

  for (const int bus : job_->eliminated) bus_goes_[bus] = 1;
  separator_.clear();
  for (const int node : touched_) {
    const int bus = context_->node_buses[node];
    if (bus_goes_[bus] != 0) {
      places_[node] = shape_.eliminated++;
    } else if (context_->bus_holds_emf[bus] == 0) {
      separator_.push_back(node);
    }
  }
  for (const int bus : job_->eliminated) bus_goes_[bus] = 0;
  seen_ = static_cast<int>(separator_.size());
  for (const int node : touched_) {
    if (context_->bus_holds_emf[context_->node_buses[node]] != 0) separator_.push_back(node);
  }
  shape_.separator = static_cast<int>(separator_.size());
}

// The element's side of an open conductor is a node of its own, eliminated here.
void Merger::place_conductors() {
  int next_open = shape_.eliminated;
  for (const int e : job_->elements) {
    for (const Conductor& conductor : network_->conductors_of(ElementIndex(e)))
      shape_.eliminated += conductor.open ? 1 : 0;
  }
  for (int k = 0; k < shape_.separator; ++k) places_[separator_[k]] = shape_.eliminated + k;
  conductor_places_.clear();
  for (const int e : job_->elements) {
    for (const Conductor& conductor : network_->conductors_of(ElementIndex(e))) {
      conductor_places_.push_back(conductor.open ? next_open++ : place(conductor.node));
    }
  }
}

void Merger::assemble_elements() {
  const int* places = conductor_places_.data();
  int first_path = 0;
  for (const int e : job_->elements) {
    const ElementIndex element(e);
    const PrimitiveModel& primitive = network_->primitive_of(element);
    for_each_incidence(*network_, element, [&](int c, int path, Complex ratio) {
      if (places[c] != kNowhere) tableau_.add_incidence(places[c], first_path + path, ratio);
    });
    for_each_shunt(*network_, element, [&](int c, int other, Complex y) {
      if (places[c] != kNowhere && places[other] != kNowhere)
        tableau_.add_admittance(places[c], places[other], y);
    });
    for (int path = 0; path < primitive.paths; ++path) {
      for (int other = 0; other < primitive.paths; ++other) {
        tableau_.set_impedance(first_path + path, first_path + other,
                               series_ohms(*network_, element, path, other));
      }
    }
    places += static_cast<std::ptrdiff_t>(primitive.terminals) * primitive.conductors;
    first_path += primitive.paths;
  }
}

void Merger::assemble() {
  tableau_.reset(shape_);
  int input = 0;
  for (int k = 0; k < job_->pieces; ++k) {
    const Piece& piece = stack_->taken(k);
    const Complex* entry = piece.norton.data();
    for (const int node : piece.nodes) {
      for (int w = 0; w < piece.passed; ++w) tableau_.add_input(places_[node], input + w, *entry++);
      for (const int other : piece.nodes) tableau_.add_admittance(places_[node], places_[other], *entry++);
    }
    input += piece.passed;
  }
  leg_admittances_.clear();
  for (const int d : job_->devices) {
    for (const LegIndex leg : network_->devices[DeviceIndex(d)].legs()) {
      const Complex y = leg_admittances_.emplace_back(nominal_admittance(*network_, DeviceIndex(d), leg));
      const int from = place(network_->legs[leg].from);
      const int to = place(network_->legs[leg].to);
      for (const auto& [end, other, sign] : {std::tuple(from, to, 1.0), std::tuple(to, from, -1.0)}) {
        if (end == kNowhere) continue;
        tableau_.add_input(end, input, sign);
        tableau_.add_admittance(end, end, y);
        if (other != kNowhere) tableau_.add_admittance(end, other, -y);
      }
      ++input;
    }
  }
  assemble_elements();
}

void Merger::record_earthing(int at) {
  for (const int node : touched_) {
    if (places_[node] == at) earthings_.nodes.emplace_back(node);
  }
  const int* places = conductor_places_.data();
  for (const int e : job_->elements) {
    int conductor = network_->elements[ElementIndex(e)].first_conductor;
    for (const Conductor& c : network_->conductors_of(ElementIndex(e))) {
      if (*places++ == at && c.open) earthings_.open_conductors.push_back(conductor);
      ++conductor;
    }
  }
}

void Merger::solve() {
  earthed_.clear();
  for (;;) {
    assemble();
    for (const int node : earthed_) tableau_.add_admittance(node, node, Earthings::kSiemens);
    const int floating = tableau_.solve();
    if (floating < 0) break;
    if (floating >= shape_.eliminated || std::ranges::count(earthed_, floating) > 0) {
      throw InputError(fmt::format(
          "area {}: the impedances at {} are singular; check that element's data", context_->area->name,
          job_->elements.empty() ? std::string_view("its boundary")
                                 : network_->element_names[ElementIndex(job_->elements[0])]));
    }
    earthed_.push_back(floating);
  }
  if (!earthed_.empty()) earth_floating_parts();
}

// A current drawn at an earthed place can only return through its earthing, and so shifts the whole floating
// part alike. That shows which nodes belong to it.
std::vector<NodeIndex> Merger::star_around(int at, int probe) const {
  constexpr double kAlike = 1e-3;
  const auto is_there = [&](int node) { return node < network_->nodes.count() && places_[node] == at; };
  const auto found = std::ranges::find_if(touched_, is_there);
  std::vector<NodeIndex> star;
  if (found == touched_.end() || !network_->is_phase_node(NodeIndex(*found))) return star;
  const Complex shift = tableau_.voltage(at)[probe];
  for (const NodeIndex node : network_->phase_nodes(network_->nodes[NodeIndex(*found)].bus)) {
    if (place(node) == kNowhere) continue;
    if (magnitude(tableau_.voltage(place(node))[probe] - shift) < kAlike * magnitude(shift))
      star.push_back(node);
  }
  return star;
}

void Merger::earth_floating_parts() {
  const int parts = static_cast<int>(earthed_.size());
  shape_.inputs += parts;
  assemble();
  shape_.inputs -= parts;
  for (int k = 0; k < parts; ++k) {
    tableau_.add_admittance(earthed_[k], earthed_[k], Earthings::kSiemens);
    tableau_.add_input(earthed_[k], shape_.inputs + k, 1);
  }
  tableau_.solve();
  std::vector<std::vector<NodeIndex>> stars(parts);
  for (int k = 0; k < parts; ++k) stars[k] = star_around(earthed_[k], shape_.inputs + k);

  assemble();
  for (int k = 0; k < parts; ++k) {
    if (stars[k].size() < 2) {
      tableau_.add_admittance(earthed_[k], earthed_[k], Earthings::kSiemens);
      record_earthing(earthed_[k]);
      continue;
    }
    for (const NodeIndex node : stars[k]) {
      for (const NodeIndex other : stars[k])
        tableau_.add_admittance(place(node), place(other), Earthings::kSiemens);
    }
    earthings_.stars.push_back(std::move(stars[k]));
  }
  tableau_.solve();
}

void Merger::describe(Piece& piece) const {
  const int inner = shape_.inputs - piece.passed;
  const int outer = piece.passed + shape_.separator;
  piece.nodes = separator_;
  piece.norton.assign(static_cast<std::size_t>(shape_.separator) * outer, 0);

  // An EMF takes whatever current it is given, so its rows stay zero.
  for (int k = 0; k < seen_; ++k) {
    std::copy_n(tableau_.drawn(k) + inner, outer,
                piece.norton.begin() + static_cast<std::ptrdiff_t>(k) * outer);
  }
}

void Merger::merge(const BuildContext& context, const MergeJob& job, PieceStack& stack) {
  context_ = &context;
  network_ = &context.area->network;
  job_ = &job;
  stack_ = &stack;
  for (const int node : touched_) places_[node] = kNowhere;
  if (places_.size() < context.node_buses.size()) places_.resize(context.node_buses.size(), kNowhere);
  if (bus_goes_.size() < context.bus_holds_emf.size()) bus_goes_.resize(context.bus_holds_emf.size(), 0);

  shape_ = {};
  stack.take(job.pieces);
  place_nodes();
  place_conductors();
  solve();
  Piece& piece = stack.merged();
  piece.passed = tableau_.split(seen_);
  describe(piece);
  add_rows();
  stack.push(shape_.inputs - piece.passed, job.is_root, context.node_scales);
}

}  // namespace mase::inline estimation
