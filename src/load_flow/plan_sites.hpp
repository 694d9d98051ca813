#pragma once

#include "estimation/estimator.hpp"
#include "load_flow/control_plan.hpp"
#include "load_flow/control_rules.hpp"

namespace mase::inline load_flow {

/// Where this rank's areas hold the nodes, elements and devices of a ControlPlan.
class PlanSites {
 public:
  template <class I>
  struct Place {
    int area = -1;  ///< Among this rank's; -1 for what another rank holds.
    I index;
  };

  PlanSites(Estimator& estimator, const ControlPlan& plan);

  [[nodiscard]] Place<ElementIndex> place(ElementIndex element) const { return elements_[element]; }
  [[nodiscard]] Place<DeviceIndex> place(DeviceIndex device) const { return devices_[device]; }

  /// Of all the plan's nodes, at the estimator's solution. All ranks call it together.
  [[nodiscard]] NodeVoltages voltages() const;

 private:
  void find_nodes(const ControlPlan& plan);

  Estimator* estimator_;
  Table<NodeIndex, Place<NodeIndex>> nodes_;
  Table<ElementIndex, Place<ElementIndex>> elements_;
  Table<DeviceIndex, Place<DeviceIndex>> devices_;
};

}  // namespace mase::inline load_flow
