// The errors and notes that a script gives.

#include <fmt/format.h>

#include <array>
#include <random>

#include "inputs/opendss/reader_fixture.hpp"
#include "inputs/opendss/soundness.hpp"

namespace mase::test {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

TEST_F(OpenDss, AFaultyDefinitionIsAnErrorOnlyOnceItIsUsed) {
  const std::string faulty = "New LineCode.c nphases=0\n";
  EXPECT_EQ(read(faulty + "New Line.a s t").elements.count(), 2);
  EXPECT_THAT(notes, Contains(AllOf(HasSubstr("master.dss:2"), HasSubstr("nothing uses"))));
  EXPECT_THAT(error(faulty + "New Line.a s t linecode=c"), HasSubstr("master.dss:2: linecode.c: nphases"));
  EXPECT_THAT(error("New LineCode.c\nNew Line.a s t linecode=c\nEdit LineCode.c nphases=0"),
              HasSubstr("master.dss:4: "));
}

TEST_F(OpenDss, NotesReachTheCallerOnceAndAlsoBeforeAnError) {
  const std::string noted = "New Line.a s t enabled=1\n";
  for (const char* rest : {"New Nonsense.b", "New Isource.b", "Set DefaultBaseFrequency=50\nNew Isource.b"}) {
    EXPECT_NE(error(noted + rest), "no error");
    EXPECT_THAT(notes, Contains(HasSubstr("master.dss:2: '1' was taken as no")).Times(1)) << rest;
  }
}

TEST_F(OpenDss, HabitsOfOtherProgramsAreReadWithANote) {
  const Network network = read(
      "Edit Vsource.source r1=1 x1=2 x0=1e99\nNew DynamicExp.e nvariables=1 varnames=[loss]\n"
      "New Generator.g bus1=s kw=30 DynamicEq=e loss=0 pf=1\nNew PVSystem.p bus1=s model=7 kva=30 pmpp=30");
  const std::vector<Complex>& ohms = network.primitive_of(ElementIndex(0)).impedance;
  EXPECT_LT(std::abs(ohms[0] - ohms[1] - Complex(1, 2)), 1e-6);
  EXPECT_GT(std::abs(ohms[1]), 1e7);
  for (const Leg& leg : network.legs) EXPECT_EQ(leg.nominal_power, Complex(-10e3, 0));
  for (const char* text : {"as good as infinite", "DynamicExp's variable", "no model 7"})
    EXPECT_THAT(notes, Contains(HasSubstr(text)));
  EXPECT_THAT(error("New Generator.g bus1=s loss=0"), HasSubstr("no property 'loss'"));
}

TEST_F(OpenDss, ErrorsNameTheLineTheElementAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"New Line.a s t lenght=2", "line.a has no property 'lenght'"},
      {"New Line.a s t length=two", "line.a: length: 'two' is not a number"},
      {"New Line.a s t length=(1 +)", "enough operands"},
      {"New Line.a s t length=(1 0 /)", "no finite value"},
      {"New Line.a s t length=@x", "'@x' is not defined"},
      {"New Line.a s t length=1e300", "beyond the limit"},
      {"New Line.a s t length=0", "line.a: its length must be above 0"},
      {"New Line.a s t r1=0 x1=0 r0=0 x0=0", "zero or singular"},
      {"New Line.a s t linecode=x", "linecode.x is not defined"},
      {"New Line.a s.a t", "'a' is not a node number"},
      {"New Line.a s t phases=1e9", "outside the range 1 to 64"},
      {"New LoadShape.a npts=1e9\nNew Load.a bus1=s daily=a", "outside the range"},
      {"New LoadShape.a npts=1e6 mult=[1]\nNew Load.a bus1=s daily=a",
       "npts is 1000000, but it has 1 points"},
      {"New Load.a bus1=s conn=star", "use wye or delta"},
      {"New Load.a bus1=s pf=92", "not a power factor"},
      {"New Load.a bus1=s model=8", "model 8 needs zipv"},
      {"New Lien.a", "'lien' is not an OpenDSS class"},
      {"New Isource.a bus1=s amps=5", "isource.a: this class is not supported"},
      {"New Vsource.a bus1=t frequency=50", "DefaultBaseFrequency"},
      {"New Generator.a bus1=s model=6", "user-written"},
      {"MakePosSeq", "would change the model"},
      {"Set cktmodel=positive", "not supported"},
      {"Set lodmult=2", "'lodmult' is not an option"},
      {"Feeder 12, from the GIS", "'feeder' is not an OpenDSS command"},
      {"Open Line.a 1", "line.a is not defined"},
      {"Redirect C:\\models\\lines.dss", "Windows drive"},
      {"Redirect .", "not an ordinary file"},
      {"Redirect master.dss", "includes itself"},
      {"BatchEdit Line.(a length=2", "not a regular expression"},
      {"BatchEdit Line.a++++++++++++++++++++++++++++++++ length=2", "too many repetitions"},
  };
  for (const auto& [script, cause] : cases) {
    EXPECT_THAT(error(script), AllOf(HasSubstr("master.dss:2: "), HasSubstr(cause))) << script;
  }
  EXPECT_THROW(read_whole("New LineCode.a"), InputError);
  EXPECT_THROW(read_opendss(scratch.path("absent.dss"), notes), InputError);
}

TEST_F(OpenDss, PassesOverReportsWithCountedNotes) {
  const std::filesystem::path mark = scratch.path("mark");
  read(
      fmt::format("New Monitor.a element=nothing 7 oops\n~ mode=x\nNew Monitor.b\nShow voltages\nPlot "
                  "profile\nDOScmd touch {}\n"
                  "BusCoords absent.csv\nNew Isource.a bus1=s enabled=no\nEdit Load.none kw=1",
                  mark.string()));
  EXPECT_THAT(
      notes,
      AllOf(Contains(HasSubstr("master.dss:2: monitor objects are passed over (2 times)")),
            Contains(HasSubstr(":5: the command show")), Contains(HasSubstr("shell command was not run")),
            Contains(HasSubstr("absent.csv")), Contains(HasSubstr("a load that does not exist"))));
  EXPECT_FALSE(std::filesystem::exists(mark));
}

TEST_F(OpenDss, NotesWhatOpenDssTakesOtherwiseThanItWasMeant) {
  scratch.write("xy.csv", "s;1;2\n");
  const std::vector<std::pair<std::string, std::string>> cases{
      {"New Line.a s t enabled=1", "'1' was taken as no"},
      {"New Load.a bus1=s kv=13,8", "a comma between digits"},
      {"/* old\nNew Line.a s t", "this comment is never closed"},
      {"BusCoords xy.csv", "the coordinates name no bus"}};
  for (const auto& [script, note] : cases) {
    read(script);
    EXPECT_THAT(notes, ElementsAre(HasSubstr("master.dss:2: " + note))) << script;
  }
  read(
      "New Line.a 650,632 enabled=0 length=2, 3\nNew Transformer.a kvs=[13,8]\nNew Vsource.a basefreq=50 "
      "bus1=t");
  EXPECT_THAT(notes, testing::Not(Contains(testing::ContainsRegex("comma|taken as no"))));
  EXPECT_TRUE(
      read("New Capacitor.a s\nNew Load.a bus1=s\nNew CapControl.a Load.a 1 a").controls.capacitors.empty());
  EXPECT_THAT(notes, ElementsAre(HasSubstr("watches a load")));
}

TEST_F(OpenDss, DamagedScriptsGiveAnErrorOrASoundNetwork) {
  std::filesystem::copy(circuit("data"), scratch.path("data"));
  options.confine_to = scratch.path();
  std::mt19937 random(2);
  int sound = 0;
  for (const char* name : {"banks", "generation", "language", "lines", "loads", "sources", "transformers"}) {
    const std::string original = read_file(circuit(std::string(name) + ".dss"));
    for (int draw = 0; draw < 100; ++draw) {
      std::string script = original;
      script.replace(random() % script.size(), random() % 4,
                     std::array{"", "0", "-", "9", "e99", " ", ".", "\n"}[random() % 8]);
      try {
        ASSERT_EQ(first_flaw(read_whole(script)), "") << script;
        ++sound;
      } catch (const InputError& failure) {
        ASSERT_THAT(failure.what(), HasSubstr(scratch.path().string()));
      }
    }
  }
  EXPECT_GT(sound, 100);
}

}  // namespace
}  // namespace mase::test
