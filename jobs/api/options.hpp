#pragma once

#include "diagnosis/losses/losses.hpp"
#include "option_table.hpp"
#include "readings/options.hpp"
#include "simulation/meter_plan.hpp"
#include "simulation/theft.hpp"

// The rows of every public option, and their translation for the code below the API. To add an option, give
// it a member in mase/v2_options.hpp and a row in options.cpp.

namespace mase::api {

extern const Choices<v2::Coordination> kSchemeWords;
extern const Choices<v2::LossMethod> kLossMethodWords;
extern const Choices<v2::Plan> kPlanWords;

void declare(OptionTable&, v2::NetworkOptions&);
void declare(OptionTable&, v2::ReadingsOptions&);
void declare(OptionTable&, v2::EstimateOptions&);
void declare(OptionTable&, v2::DiagnoseOptions&);
void declare(OptionTable&, v2::ParametersOptions&);
void declare(OptionTable&, v2::LossesOptions&);
void declare(OptionTable&, v2::Timetable&);
void declare(OptionTable&, v2::PowerflowOptions&);
void declare(OptionTable&, v2::MeterOptions&);
void declare(OptionTable&, v2::TheftOptions&);
void declare(OptionTable&, v2::SimulateOptions&);
void declare(OptionTable&, v2::CheckOptions&);
void declare(OptionTable&, v2::AreasOptions&);
void declare(OptionTable&, v2::PrepareOptions&);
void declare(OptionTable&, v2::GenerateOptions&);
void declare(OptionTable&, v2::ReportOptions&);

/// Each value also goes to `parsed`, in the reader's own form.
void declare(OptionTable&, v2::ReadingsOptions&, const std::shared_ptr<ReadingsOptions>& parsed);

void declare_time(OptionTable&, v2::Timetable&);
void declare_flaws(OptionTable&, Texts& flaws, Texts& without);
void declare_loss_evidence(OptionTable&, v2::LossesOptions&);

/// Refuses a value that the command line would refuse. Returns rows whose `given` are the values that are not
/// the defaults; they are bound to nothing any more.
template <class Options, class... More>
OptionTable checked(Options given, const More&... more) {
  Options usual;
  OptionTable from, to;
  declare(from, given);
  declare(to, usual, more...);
  to.copy_values(from);
  return to;
}

/// Flaws need intervals. Where the options give none, they are quarters of an hour: a day of them, or the one
/// that ends at --time.
[[nodiscard]] v2::Timetable with_intervals(v2::Timetable);

[[nodiscard]] bool is_given(const v2::Timetable& timetable);
[[nodiscard]] double step_seconds(const v2::Timetable&);
[[nodiscard]] std::vector<Timestamp> timestamps_of(const v2::Timetable&);
[[nodiscard]] PlanOptions plan_options(const v2::MeterOptions&, v2::Plan plan, std::uint64_t seed);
[[nodiscard]] TheftOptions theft_options(const v2::TheftOptions&);
[[nodiscard]] LossOptions loss_options(const v2::LossesOptions&);

}  // namespace mase::api
