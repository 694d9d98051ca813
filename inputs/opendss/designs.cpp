#include "opendss/designs.hpp"

#include <algorithm>
#include <cmath>

#include "opendss/workspace.hpp"

namespace mase::opendss {

Design series_design(const Matrix& impedance) {
  Design design;
  design.terminals = 2;
  design.conductors = design.paths = impedance.order;
  design.impedance = impedance.values;
  for (int k = 0; k < impedance.order; ++k) {
    design.incidence.push_back({k, k, 1});
    design.incidence.push_back({impedance.order + k, k, -1});
  }
  return design;
}

void add_block(std::vector<MatrixEntry>& entries, const Matrix& block, int row, int column) {
  for (int i = 0; i < block.order; ++i) {
    for (int j = 0; j < block.order; ++j) {
      if (block(i, j) != 0.0) entries.push_back({row + i, column + j, block(i, j)});
    }
  }
}

void add_between(std::vector<MatrixEntry>& entries, int a, int b, Complex admittance) {
  if (admittance == 0.0) return;
  entries.insert(entries.end(),
                 {{a, a, admittance}, {b, b, admittance}, {a, b, -admittance}, {b, a, -admittance}});
}

void check_design(const Design& design) {
  const auto finite = [](Complex z) { return std::isfinite(squared(z)); };
  bool sound = std::all_of(design.impedance.begin(), design.impedance.end(), finite);
  for (const auto* entries : {&design.incidence, &design.shunt, &design.core}) {
    for (const MatrixEntry& entry : *entries) sound = sound && finite(entry.value);
  }
  if (!sound) throw Mistake("its data give no finite impedance; check for zero or absurd ratings and sizes");
  Matrix impedance(design.paths);
  impedance.values = design.impedance;
  if (design.paths > 0 && !invertible(impedance)) {
    throw Mistake("its impedance is zero or singular; give it a small one, such as 1e-6 ohm");
  }
}

}  // namespace mase::opendss
