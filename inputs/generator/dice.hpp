#pragma once

#include <cstdint>
#include <random>
#include <utility>
#include <vector>

namespace mase::city {

/// Random integers. The standard fixes mt19937_64's sequence, but neither its distributions nor
/// std::shuffle, so those would give another city with each library.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  /// From 0 to count - 1.
  int below(int count) { return static_cast<int>(engine_() % static_cast<std::uint64_t>(count)); }
  /// Both ends included.
  int between(int least, int most) { return least + below(most - least + 1); }
  bool percent(int chance) { return below(100) < chance; }

  template <class T>
  void shuffle(std::vector<T>& items) {
    for (int i = static_cast<int>(items.size()) - 1; i > 0; --i) std::swap(items[i], items[below(i + 1)]);
  }

 private:
  std::mt19937_64 engine_;
};

/// Part `part` (from 0) of `total` cut into `parts` whole shares that differ by at most one.
inline int share(int total, int part, int parts) {
  const std::int64_t whole = total;
  return static_cast<int>(whole * (part + 1) / parts - whole * part / parts);
}

}  // namespace mase::city
