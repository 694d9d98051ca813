#include "estimation/kernels/kernels.hpp"

#include <algorithm>
#include <cstdlib>
#include <string>

#include "estimation/kernels/instruction_sets.hpp"
#include "support/errors.hpp"

namespace mase::inline estimation {
namespace {

std::size_t padded(int reals) {
  return (static_cast<std::size_t>(reals) + 7) / 8 * 8;
}

template <class T>
void grow(std::vector<T>& items, std::size_t size) {
  if (items.size() < size) items.resize(size);
}

const Kernels* choose() {
  const std::vector<const Kernels*> usable = usable_kernels();
  const char* wanted = std::getenv("MASE_KERNELS");
  if (wanted == nullptr || *wanted == '\0') return usable.back();
  std::string names;
  for (const Kernels* set : usable) {
    if (set->name == wanted) return set;
    names.append(" ").append(set->name);
  }
  throw InputError(std::string("MASE_KERNELS=") + wanted + " cannot run here; this processor has:" + names);
}

const Kernels*& chosen() {
  static const Kernels* set = choose();
  return set;
}

}  // namespace

void Scratch::fit(const FrontTree& tree, int extra_rows) {
  std::size_t most = 0;
  std::size_t most_stacked = 0;
  std::vector<std::size_t> tops{0};
  const Front none;
  const Front* previous = &none;
  for (const Front& f : tree.fronts) {
    const int reals = 2 * (f.inner + f.outer);
    std::size_t rows = f.term_end - previous->term_end + reals + extra_rows;
    for (int l = previous->link_end; l < f.link_end; ++l) {
      rows += carry_limit(2 * tree.links[l].outer);
      if (tree.links[l].area < 0) tops.pop_back();
    }
    const std::size_t samples = padded(carry_limit(2 * f.outer) + 2 * f.inner);
    most = std::max(
        {most, rows * (padded(reals) + 16),
         (2 * static_cast<std::size_t>(f.probes + f.extras + 1) + padded(reals) + 24) * (samples + 8)});

    // Rows wait for their parent going up, and samples for their front going down, in the same order.
    tops.push_back(tops.back() + padded(2 * f.outer) * padded(carry_limit(2 * f.outer)));
    most_stacked = std::max(most_stacked, tops.back());
    grow(blocks, tops.size());
    previous = &f;
  }
  grow(front, 2 * (most + kSlack));
  grow(spare, 2 * (most + kSlack));
  grow(stack, most_stacked + kSlack);
  grow(adjoint, static_cast<std::size_t>(tree.slots()) + kSlack);
  grow(slopes, tree.terms.size() + extra_rows);
  grow(slope_ends, tree.fronts.size());
}

std::vector<const Kernels*> usable_kernels() {
  std::vector<const Kernels*> usable{&portable::kKernels};
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) usable.push_back(&avx2::kKernels);
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl"))
    usable.push_back(&avx512::kKernels);
#endif
  return usable;
}

const Kernels& kernels() {
  return *chosen();
}

void use_kernels(const Kernels& set) {
  chosen() = &set;
}

}  // namespace mase::inline estimation
