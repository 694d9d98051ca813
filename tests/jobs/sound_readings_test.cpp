// The program on networks whose defaults the readings contradict.

#include <fmt/format.h>

#include "jobs/small_networks.hpp"

namespace mase::test {
namespace {

class PublicFault : public testing::TestWithParam<const char*> {};

TEST_P(PublicFault, IsMended) {
  MASE_REQUIRE_DATA();
  const Ended run =
      Process({"/bin/sh", data_folder() / "faults" / GetParam() / "check.sh", mase_command({})[0]}).wait();
  EXPECT_EQ(run.status, 0) << run.err;
  EXPECT_EQ(run.out, "OK\n");
}

INSTANTIATE_TEST_SUITE_P(Estimate, PublicFault,
                         testing::Values("ammeters_unmetered_pv", "dark_feeder_blanks_all",
                                         "injection_without_load", "island_on_generator",
                                         "no_voltage_reading", "phasor_loads", "reference_generator_reading",
                                         "source_angle_unbalance", "total_of_one_phase", "total_powers",
                                         "two_sources_angle", "zero_rated_load_beats_meters"),
                         [](const auto& named) { return std::string(named.param); });

TEST(Injections, OneOnABusWithoutALoadIsUsedAndAZeroStaysExact) {
  const Scratch scratch;
  const std::string readings = std::string(kTwoFeedersReadings) +
                               ",pi,p,bus.b1,b,250,2\n,qi,q,bus.b1,b,40,2\n,zero,p,bus.b1,c,0.5,2\n";
  const Ended run = run_mase({"estimate", scratch.write("pair.dss", kTwoFeeders),
                              scratch.write("r.csv", readings), "-o", scratch.path("out.h5")},
                             2);
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_THAT(run.err, testing::HasSubstr("injection.b1"));
  const ResultsFile results(scratch.path("out.h5"));
  EXPECT_THAT(results.texts("loads/name"), testing::Contains("injection.b1").Times(1));
  EXPECT_NEAR(number_at(results, "loads", "injection.b1", "p"), 250, 1e-3);
  EXPECT_EQ(text_at(results, "loads", "injection.b1", "basis"), "inferred");
  EXPECT_EQ(number_at(results, "measurements", "zero", "estimate"), 0);
}

TEST(Injections, ALoadThatIsOffOrBetweenPhasesDoesNotDisputeThem) {
  const Scratch scratch;
  const std::string injections =
      ",pa1,p,bus.b1,a,250,2\n,pb1,p,bus.b1,b,250,2\n,pc1,p,bus.b1,c,250,2\n"
      ",qa1,q,bus.b1,a,90,2\n,qb1,q,bus.b1,b,90,2\n,qc1,q,bus.b1,c,90,2\n";
  for (const auto& [load, status] :
       {std::pair("bus1=b1", ",off,status,load.small,,0,\n"), {"bus1=b1.1.2 phases=1", ""}}) {
    const std::string network = fmt::format("{}New Load.small {} kV=12.47 kW=10\n", kTwoFeeders, load);
    const Ended run = run_mase({"estimate", scratch.write("pair.dss", network),
                                scratch.write("r.csv", kTwoFeedersReadings + injections + status), "-o",
                                scratch.path("out.h5")});
    ASSERT_EQ(run.status, 0) << run.err;
    const ResultsFile results(scratch.path("out.h5"));
    EXPECT_THAT(results.numbers("measurements/flagged"), testing::Each(0)) << load;
    for (const char* id : {"pa1", "pb1", "pc1"})
      EXPECT_NEAR(number_at(results, "measurements", id, "estimate"), 250, 0.1) << load;
  }
}

TEST(Injections, ATotalTakesInTheEmptyPhasesOnlyIfTheLoadOnOneCannotDrawIt) {
  const Scratch scratch;
  const auto network = scratch.write(
      "pair.dss", fmt::format("{}New Load.small bus1=b1.1 phases=1 kV=7.2 kW=10\n", kTwoFeeders));
  for (const int kw : {25, 900}) {
    const std::string total = fmt::format(",total,p,bus.b1,total,{},2\n", kw);
    const Ended run = run_mase({"estimate", network, scratch.write("r.csv", kTwoFeedersReadings + total),
                                "-o", scratch.path("out.h5")});
    ASSERT_EQ(run.status, 0) << run.err;
    const ResultsFile results(scratch.path("out.h5"));
    EXPECT_THAT(results.texts("loads/name"), testing::Contains("injection.b1").Times(kw == 25 ? 0 : 3));
    EXPECT_NEAR(number_at(results, "measurements", "total", "estimate"), kw, 0.1);
  }
}

TEST(Matpower, ACaseWithoutAnyDemandTakesItFromTheFlows) {
  const Scratch scratch;
  const auto network = scratch.write("bare.m", R"(function mpc = bare
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 100 1 1.1 0.9; 2 1 0 0 0 0 1 1 0 100 1 1.1 0.9; 3 1 0 0 0 0 1 1 0 100 1 1.1 0.9];
mpc.gen = [1 0 0 99 -99 1 100 1 99 0];
mpc.branch = [1 2 0 0.05 0 0 0 0 0 0 1; 2 3 0 0.05 0 0 0 0 0 0 1];
)");
  const auto readings = scratch.write("r.csv",
                                      "id,kind,element,value,sigma\nv,v,bus.1,100000,100\n"
                                      "near,p,branch.1,30000,100\nfar,p,branch.2,12000,100\n");
  ASSERT_EQ(run_mase({"estimate", network, readings, "-o", scratch.path("out.h5")}).status, 0);
  const ResultsFile results(scratch.path("out.h5"));
  EXPECT_THAT(results.numbers("measurements/flagged"), testing::Each(0));
  EXPECT_NEAR(number_at(results, "loads", "load.2", "p"), 18000, 10);
}

TEST(Check, FindsNothingObservableWithoutAVoltmeter) {
  const Scratch scratch;
  std::string readings = "kind,element,phase,value\n";
  for (const char* load : {"a1", "a2", "b2"})
    readings += fmt::format("p,load.{0},a,90\nq,load.{0},a,30\n", load);
  const Ended run =
      run_mase({"check", scratch.write("pair.dss", kTwoFeeders), scratch.write("r.csv", readings)});
  EXPECT_THAT(run.out, testing::ContainsRegex("Unobservable +5 buses"));
}

// Feeder b is tied to a second infeed 3 degrees ahead, and the
// regulator's tap is 4 steps up, of which the network's file knows nothing.
TEST(Defaults, EverySchemeAndRankCountOvercomesThemAlike) {
  const Scratch scratch;
  const std::string network =
      std::string(kTwoFeeders) +
      "New Transformer.reg phases=3 buses=[b1 r] kvs=[12.47 12.47] kvas=[5000 5000] xhl=1\n"
      "New Load.r bus1=r kV=12.47 kW=300\n"
      "New Vsource.far bus1=b2 basekv=12.47 MVAsc3=200 MVAsc1=200\n";
  const auto real =
      scratch.write("real.dss", network + "Edit Vsource.far angle=3\nEdit Transformer.reg taps=[1 1.025]\n");
  ASSERT_EQ(run_mase({"simulate", real, "--plan", "everything", "--noise", "0", "-o", scratch.path()}).status,
            0);
  ASSERT_EQ(run_mase({"powerflow", real, "-o", scratch.path("truth.h5")}).status, 0);
  const ResultsFile truth(scratch.path("truth.h5"));
  const auto recorded = scratch.write("recorded.dss", network);
  for (const auto& [scheme, ranks] :
       {std::pair("exact", 0), {"exact", 3}, {"top-down", 2}, {"centralized", 2}}) {
    if (!MASE_PETSC && scheme == std::string("centralized")) continue;
    const auto output = scratch.path(fmt::format("{}{}.h5", scheme, ranks));
    const Ended run = run_mase({"estimate", recorded, scratch.path("measurements.csv"), "--estimate-taps",
                                "--coordination", scheme, "-o", output},
                               ranks);
    ASSERT_EQ(run.status, 0) << run.out << run.err;
    const ResultsFile results(output);
    EXPECT_THAT(results.numbers("measurements/flagged"), testing::Each(0)) << scheme;
    EXPECT_LT(voltage_distance(truth, results), 1e-4) << scheme;
    EXPECT_NEAR(number_at(results, "taps", "transformer.reg", "position"), 4, 0.02) << scheme;
    EXPECT_GT(number_at(results, "taps", "transformer.reg", "ratio_sigma"), 0) << scheme;
  }
}

}  // namespace
}  // namespace mase::test
