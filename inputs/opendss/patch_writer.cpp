#include "opendss/patch_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "opendss/records_writer.hpp"

namespace mase::opendss {
namespace {

std::string comment(std::string text) {
  std::ranges::replace_if(
      text, [](char c) { return c == '\n' || c == '\r'; }, ' ');
  return "! " + text + '\n';
}

/// A real symmetric matrix of a line.
struct LineMatrix {
  explicit LineMatrix(int phases) : size(phases), values(static_cast<std::size_t>(phases) * phases) {}

  [[nodiscard]] double self() const { return values[0]; }
  [[nodiscard]] double mutual() const { return size > 1 ? values[1] : 0; }

  [[nodiscard]] bool is_transposed() const {
    for (int k = 0; k < size * size; ++k) {
      if (std::abs(values[k] - (k % (size + 1) == 0 ? self() : mutual())) > 1e-12 * std::abs(self()))
        return false;
    }
    return true;
  }

  [[nodiscard]] std::string as_sequences(char letter) const {
    return fmt::format(" {0}1={1:.9g} {0}0={2:.9g}", letter, self() - mutual(), self() + 2 * mutual());
  }

  [[nodiscard]] std::string as_triangle(char letter) const {
    std::string text = fmt::format(" {}matrix=[", letter);
    for (int row = 0; row < size; ++row) {
      for (int column = 0; column <= row; ++column)
        text += fmt::format("{}{:.9g}", column > 0 ? " " : row > 0 ? " | " : "", values[row * size + column]);
    }
    return text + ']';
  }

  int size;
  std::vector<double> values;
};

// Setting one constant drops a line's code, geometry and units, so all are set, per unit of its own length.
// OpenDSS may ignore matrices on a line that was given by sequence values: such a line gets those again.
std::string constants_command(const Network& network, ElementIndex line, double r_factor, double x_factor) {
  const PrimitiveModel& primitive = network.primitive_of(line);
  LineMatrix r(primitive.paths);
  LineMatrix x(primitive.paths);
  LineMatrix c(primitive.paths);
  for (std::size_t k = 0; k < primitive.impedance.size(); ++k) {
    r.values[k] = primitive.impedance[k].real() * r_factor;
    x.values[k] = primitive.impedance[k].imag() * x_factor;
  }
  for (const MatrixEntry& half : primitive.shunt) {
    if (half.row < primitive.paths && half.column < primitive.paths)
      c.values[half.row * primitive.paths + half.column] +=
          1e9 * half.value.imag() / (std::numbers::pi * network.hertz);
  }
  const bool transposed = r.is_transposed() && x.is_transposed() && c.is_transposed();
  const auto form = transposed ? &LineMatrix::as_sequences : &LineMatrix::as_triangle;
  return fmt::format("Edit {} basefreq={}{}{}{}\n", script_word(std::string(network.element_names[line])),
                     network.hertz, (r.*form)('r'), (x.*form)('x'), (c.*form)('c'));
}

RecordEdit turning(const Network& network, DeviceIndex device, const CorrectedParameter& phase) {
  const int steps = static_cast<int>(phase.estimate - phase.original + 3) % 3;
  const Leg leg = turned_leg(network, network.legs[network.devices[device].first_leg], steps);
  return device_connection(network, device, {&leg, 1});
}

std::string origin_comment(const CorrectedParameter& p) {
  if (!p.transformer.empty()) return comment(fmt::format("{} is fed by {}", p.element, p.transformer));
  return comment(
      fmt::format("{} {} was {:.6g}{}", p.element, p.name, p.original,
                  std::isnan(p.sigma) ? "" : fmt::format("; the sigma of its estimate is {:.2g}", p.sigma)));
}

std::string rivals_comment(const CorrectedParameter& p) {
  return p.rivals.empty() ? "" : comment("The readings cannot tell this from: " + p.rivals);
}

/// The network has no terminal for an autotransformer's tap, and no command names a load's own earthing.
bool has_command(const RecordEdit& edit) {
  if (edit.property == RecordEdit::Property::tap) return edit.element.starts_with("transformer.");
  return !edit.element.starts_with("reactor.load.");
}

}  // namespace

std::string patch_script(const Network& network, std::span<const CorrectedParameter> parameters) {
  NameFinder elements(network.element_names);
  NameFinder devices(network.device_names);
  std::string script =
      comment("Corrections from mase parameters. Redirect to this file after the network's own.");
  double r_factor = 1;
  for (std::size_t k = 0; k < parameters.size(); ++k) {
    const CorrectedParameter& p = parameters[k];
    script += origin_comment(p);
    if (p.name == "r") r_factor = p.estimate / p.original;
    if (p.name == "r" && k + 1 < parameters.size() && parameters[k + 1].element == p.element) continue;
    script += rivals_comment(p);
    if (p.is_setting)
      script += comment("Rows of the readings override this: they are wrong in the same way.");

    if (p.name == "length" || p.name == "tap") {
      const auto property = p.name == "tap" ? RecordEdit::Property::tap : RecordEdit::Property::length;
      script += record_command({p.element, property, p.terminal, p.estimate});
    } else if (p.name == "status") {
      script += record_command(capacitor_switching(network, elements.find(p.element), p.estimate != 0));
    } else if (p.name == "phase") {
      script += record_command(turning(network, devices.find(p.element), p));
    } else {
      script += constants_command(network, elements.find(p.element), std::exchange(r_factor, 1),
                                  p.name == "x" ? p.estimate / p.original : 1);
    }
  }
  return script;
}

std::string patch_script(const Network& network, std::span<const RecordEdit> edits, const Nameplates& plates,
                         std::span<const CorrectedParameter> findings, std::vector<RecordEdit>& left_out) {
  std::map<std::string, std::string> comments;
  for (const CorrectedParameter& p : findings) {
    if (p.name != "generation") comments[p.element] += origin_comment(p) + rivals_comment(p);
  }
  NameFinder elements(network.element_names);
  std::string found, rest;
  for (const RecordEdit& edit : edits) {
    const std::string command =
        edit.property == RecordEdit::Property::constants
            ? constants_command(network, elements.find(edit.element), edit.value, edit.reactance)
        : has_command(edit) ? record_command(edit, plates)
                            : "";
    const auto own = comments.find(edit.element);
    if (command.empty()) {
      left_out.push_back(edit);
    } else if (own == comments.end()) {
      rest += command;
    } else {
      found += std::exchange(own->second, "") + command;
    }
  }
  if (!rest.empty())
    found +=
        '\n' + comment("What follows from the findings, and fitted values that are no findings themselves.");
  return comment("Corrections from mase diagnose. Redirect to this file after the network's own.") + found +
         rest;
}

}  // namespace mase::opendss
