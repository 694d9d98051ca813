#pragma once

#include "diagnosis/causes/joint_step.hpp"

namespace mase::inline causes {

/// What a zone's last pass was made of.
struct LastPass {
  const ZonePass& pass;
  const ZoneFlow& flow;
  const FlowMemory& memory;
  std::span<const Unknown> unknowns;
  std::span<const NoiseSource> sources;
  const Weights& weights;
  const Scoring& scoring;
  const JointStep& step;
};

/// Gives the result what was learnt of the meters, and what the zone above needs.
void conclude_zone(const LastPass& last, ZoneResult& result);

}  // namespace mase::inline causes
