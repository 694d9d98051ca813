#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <mase/mase.hpp>
#include <optional>

#include "support/files.hpp"

namespace mase::v1 {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

// 1000 V behind a stiff source, and two resistors of 1 ohm in a row with a load after each.
constexpr const char* kNetwork = R"(New Circuit.chain phases=1 basekv=1 bus1=head.1 r1=1e-6 x1=0 r0=1e-6 x0=0
New Line.first phases=1 bus1=head.1 bus2=middle.1 rmatrix=[1] xmatrix=[0] cmatrix=[0] length=1
New Line.second phases=1 bus1=middle.1 bus2=end.1 rmatrix=[1] xmatrix=[0] cmatrix=[0] length=1
New Load.near phases=1 bus1=middle.1 kv=1 kw=5 kvar=0
New Load.far phases=1 bus1=end.1 kv=1 kw=5 kvar=0
Set VoltageBases=[1.7320508]
CalcVoltageBases
)";

// At 10:00 each load draws 10 A: 1000, 980 and 970 V. At 11:00 the second line is open: 1000, 990 and 0 V.
constexpr const char* kNearReadings = R"(time,kind,element,phase,value,sigma
2026-03-02T10:00,v,bus.head,a,1000,0.1
2026-03-02T10:00,p,load.near,a,9.8,0.001
2026-03-02T10:00,q,load.near,a,0,0.001
2026-03-02T11:00,v,bus.head,a,1000,0.1
2026-03-02T11:00,p,load.near,a,9.9,0.001
2026-03-02T11:00,q,load.near,a,0,0.001
2026-03-02T10:00,status,line.second,,1,
2026-03-02T11:00,status,line.second,,0,
)";
constexpr const char* kFarReadings = R"(time,kind,element,phase,value,sigma
2026-03-02T10:00,p,load.far,a,9.7,0.001
2026-03-02T10:00,q,load.far,a,0,0.001
)";

class Library : public testing::Test {
 protected:
  static Voltage at(const Estimator& estimator, const Estimate& estimate, const std::string& name) {
    const auto& nodes = estimator.nodes();
    return estimate.voltages.at(std::ranges::find(nodes, name, &Node::name) - nodes.begin());
  }

  void expect_refusal(const std::string& words) const {
    EXPECT_THAT([&] { const Estimator estimator(input_); }, ThrowsMessage<InputError>(HasSubstr(words)));
  }

  test::Scratch scratch_;
  Input input_{scratch_.write("chain.dss", kNetwork),
               {scratch_.write("near.csv", kNearReadings), scratch_.write("far.csv", kFarReadings)}};
};

TEST_F(Library, FollowsOhmsLawInAnyOrderOfSnapshots) {
  Estimator estimator(input_);
  EXPECT_THAT(estimator.times(), ElementsAre(HasSubstr("T10:00"), HasSubstr("T11:00")));
  EXPECT_NEAR(estimator.nodes().front().base_volts, 1000, 1e-3);
  for (const std::size_t snapshot : {1, 0, 1}) {
    const Estimate estimate = estimator.estimate(snapshot);
    EXPECT_EQ(estimate.status, Status::converged);
    EXPECT_THAT(estimate.flagged, testing::IsEmpty());
    EXPECT_NEAR(estimate.objective, 0, 1e-6);
    EXPECT_NEAR(at(estimator, estimate, "head.1").sigma_volts, 0.1, 1e-5);
    EXPECT_NEAR(at(estimator, estimate, "middle.1").volts, snapshot == 0 ? 980 : 990, 1e-3);
    const Voltage end = at(estimator, estimate, "end.1");
    EXPECT_NEAR(end.volts, snapshot == 0 ? 970 : 0, 1e-3);
    EXPECT_EQ(end.state, snapshot == 0 ? NodeState::estimated : NodeState::de_energised);
  }
}

TEST_F(Library, FlagsAndLeavesOutAnAbsurdReading) {
  input_.readings.push_back(scratch_.write(
      "end.csv", "time,id,kind,element,phase,value,sigma\n2026-03-02T10:00,M7,v,bus.end,a,970000,0.1\n"));
  Estimator estimator(input_);
  const Estimate estimate = estimator.estimate(0);
  EXPECT_THAT(estimate.flagged, ElementsAre("M7"));
  EXPECT_NEAR(at(estimator, estimate, "end.1").volts, 970, 1e-3);
  EXPECT_NEAR(at(estimator, estimate, "head.1").sigma_volts, 0.1, 1e-5);
}

TEST_F(Library, GivesNoNumberForWhatIsUnobservable) {
  input_.readings.pop_back();
  input_.options = {{"--no-pseudo"}};
  Estimator estimator(input_);
  const Estimate estimate = estimator.estimate(0);
  EXPECT_EQ(estimate.status, Status::unobservable);
  EXPECT_EQ(at(estimator, estimate, "end.1").state, NodeState::unobservable);
  EXPECT_TRUE(std::isnan(at(estimator, estimate, "end.1").volts));
}

TEST_F(Library, SaysWhenItHasNotConverged) {
  input_.readings.pop_back();
  input_.readings.push_back(scratch_.write(
      "end.csv", "time,kind,element,phase,value,sigma\n2026-03-02T10:00,v,bus.end,a,900,0.1\n"));
  input_.options = {{"--max-iterations", "1"}, {"--tolerance", "1e-12"}};
  Estimator estimator(input_);
  const Estimate estimate = estimator.estimate(0);
  EXPECT_EQ(estimate.status, Status::not_converged);
  EXPECT_EQ(at(estimator, estimate, "end.1").state, NodeState::not_converged);
}

TEST_F(Library, TakesTheOptionThatAMessageNames) {
  input_.readings.push_back(
      scratch_.write("odd.csv", "time,kind,element,phase,value,sigma\n2026-03-02T10:00,p,load.gone,a,1,1\n"));
  expect_refusal("odd.csv:2");
  expect_refusal("--skip-unknown");
  input_.options = {{"--skip-unknown"}};
  EXPECT_THAT(Estimator(input_).notes(), testing::Contains(HasSubstr("load.gone")));
}

TEST_F(Library, KeepsEveryPromisedOption) {
  for (const char* name :
       {"--areas", "--base-mva", "--date-order", "--decimal", "--delimiter", "--encoding", "--every",
        "--frequency", "--max-age", "--max-iterations", "--time-unit", "--tolerance", "--utc-offset"}) {
    input_.options = {{name}};
    expect_refusal(std::string(name) + " needs a value");
  }
  for (const char* name : {"--balanced", "--no-pseudo", "--skip-unknown"}) {
    input_.options = {{name, "false"}};
    expect_refusal(std::string(name) + " takes no value");
  }
}

// It is made before MPI starts, and so is destroyed after MPI has ended.
std::optional<Estimator> lasting_estimator;

TEST_F(Library, AnEstimatorMayOutliveMpi) {
  EXPECT_EQ(lasting_estimator.emplace(input_).estimate(0).status, Status::converged);
}

TEST_F(Library, RefusesBadInput) {
  Estimator estimator(input_);
  EXPECT_THROW(static_cast<void>(estimator.estimate(2)), InputError);
  EXPECT_EQ(estimator.estimate(0).status, Status::converged);

  input_.options = {{"--coordination", "top-down"}};
  expect_refusal("not an option of the library");
  input_.options = {{"--tolerance", "small"}};
  expect_refusal("--tolerance: ");
  input_.options = {{"--no-pseudo"}, {"--no-pseudo"}};
  expect_refusal("given twice");
  input_ = {input_.network};
  expect_refusal("READINGS is required");
  input_.network = scratch_.path("absent.dss");
  expect_refusal("absent.dss");
  input_ = {};
  expect_refusal("no network");
}

}  // namespace
}  // namespace mase::v1
