#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "diagnosis/bad_data/bad_data.hpp"
#include "simulation/testbed.hpp"

namespace mase::inline studies {

/// The gross errors of each draw: `count` of them, all of one size and of either sign.
struct ErrorPattern {
  int count = 0;
  double sigmas = 0;

  /// In threes, on readings of one phase that involve one bus. Otherwise no two involve the same node.
  bool adjacent = false;
};

struct Contender {
  std::string_view name;
  BadDataOptions options;
};

/// The default; the default with the papers' threshold of 4; and the three published methods as published.
inline std::vector<Contender> bad_data_contenders() {
  using enum BadDataAction;
  using enum BadDataMethod;
  return {{"search", {.action = correct}},
          {"search, 4", {.action = correct, .threshold = 4}},
          {"largest-residual, 3", {.action = remove, .method = largest_residual, .threshold = 3}},
          {"b-hat, 4", {.action = correct, .method = b_hat, .threshold = 4}},
          {"geometric, 4", {.action = correct, .method = geometric, .threshold = 4}}};
}

/// Sums over draws.
struct BadDataTally {
  int draws = 0;
  int failed = 0;  ///< Draws whose last estimate did not converge.
  int errors = 0;
  int identified = 0;
  int named = 0;      ///< Identified, or listed as a finding's rival.
  int checkable = 0;  ///< Errors on readings with a leverage under 0.9.
  int checkable_identified = 0;
  int false_flags = 0;
  int draws_with_false_flag = 0;
  double remaining_percent = 0;  ///< Of the identified readings' final estimates, from the truth.
  double voltage_error_pu = 0;   ///< Each draw's mean.

  void add(const BadDataTally& other);
};

struct BadDataStudyOptions {
  std::vector<ErrorPattern> patterns;
  std::vector<Contender> contenders = bad_data_contenders();
  int draws = 200;
  std::uint64_t seed = 1;
};

struct BadDataStudy {
  int readings = 0;
  std::vector<std::vector<BadDataTally>> tallies;  ///< By pattern and contender.
};

/// Braunstein's protocol: every flow, injection and voltage is read with a sigma of 1 %. All contenders get
/// the same readings. All ranks of the testbed call it together.
BadDataStudy study_bad_data(const Testbed& testbed, const BadDataStudyOptions& options);

}  // namespace mase::inline studies
