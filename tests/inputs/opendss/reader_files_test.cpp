// The files that a script includes or reads, and the limits on them.

#include <fmt/format.h>

#include <array>
#include <bit>

#include "inputs/opendss/reader_fixture.hpp"
#include "opendss/records_writer.hpp"

namespace mase::test {
namespace {

using testing::ElementsAre;

using testing::HasSubstr;

TEST_F(OpenDss, RefusesDeepOrExplodingIncludes) {
  for (int k = 0; k < 40; ++k) scratch.write(fmt::format("deep{}", k), fmt::format("Redirect deep{}", k + 1));
  EXPECT_THAT(error("Redirect deep0"), HasSubstr("deep30:1: files are nested beyond the limit of 32"));
  for (int k = 0; k < 30; ++k)
    scratch.write(fmt::format("twice{}", k), fmt::format("Redirect twice{0}\nRedirect twice{0}", k + 1));
  scratch.write("twice30", "");
  EXPECT_THAT(error("Redirect twice0"), HasSubstr("run again over the limit"));
  std::filesystem::resize_file(scratch.write("huge", ""), std::uintmax_t{5} << 30);
  EXPECT_THAT(error("Redirect huge"), HasSubstr("exceed the limit of 4 GiB"));
  std::string doubling = "Var @a=[1 1]\n";
  for (int k = 0; k < 40; ++k) doubling += "Var @a=[@a @a]\n";
  EXPECT_THAT(error(doubling), HasSubstr("variables add over"));
}

TEST_F(OpenDss, StaysInsideTheFolderItIsConfinedTo) {
  std::filesystem::create_directory(scratch.path("model"));
  scratch.write("outside.dss", "New Circuit.c");
  std::filesystem::create_symlink(scratch.path("outside.dss"), scratch.path("model/link.dss"));
  options.confine_to = scratch.path("model");
  for (const char* script : {"Redirect ..\\outside.dss", "Redirect link.dss", "Redirect LINK"}) {
    const std::filesystem::path master = scratch.write("model/master.dss", script);
    EXPECT_THAT([&] { read_opendss(master, notes, options); },
                testing::ThrowsMessage<InputError>(HasSubstr("is outside")));
    EXPECT_EQ(read_opendss(master, notes).name, "c");
  }
}

TEST_F(OpenDss, FindsFilesAsWindowsWould) {
  std::filesystem::create_directory(scratch.path("Rede MT"));
  scratch.write("Rede MT/Linhas.DSS", "Redirect codes\nNew Line.a s S\xC3O_JO\xC3O linecode=x");
  scratch.write("Rede MT/CODES.dss", "New LineCode.x");
  scratch.write("Rede MT/xy.csv", "bus,x,y\nS\xC3\xA3o_Jo\xC3\xA3o, 3.5, -2\n");
  std::vector<std::filesystem::path> files;
  options.files_read = &files;
  const Network network = read("Compile (.\\rede mt\\linhas.dss)\nBusCoords XY.csv");
  EXPECT_EQ(bus(network, "são_joão").x, 3.5);
  ASSERT_EQ(files.size(), 4);
  EXPECT_EQ(files[2].filename(), "CODES.dss");
}

TEST_F(OpenDss, CopiesOfAShapeShareItsPointsUntilTheyChange) {
  std::string script = "New LoadShape.a npts=3 mult=[1 2 4]\n";
  for (int k = 0; k < 1000; ++k)
    script += fmt::format("New LoadShape.c{0} like=a npts=3\nNew Load.c{0} bus1=s yearly=c{0}\n", k);
  const Network network = read(script + "Edit LoadShape.c998 action=normalize\nEdit LoadShape.c999 npts=2\n");
  ASSERT_EQ(network.shapes.size(), 3);
  EXPECT_THAT(network.shapes.at(0).active, ElementsAre(1, 2, 4));
  EXPECT_THAT(network.shapes.at(1).active, ElementsAre(0.25, 0.5, 1));
  EXPECT_THAT(network.shapes.at(2).active, ElementsAre(1, 2));
}

TEST_F(OpenDss, APatchNamesAnElementWhateverMarksItsNameHolds) {
  for (const auto& [name, word] :
       {std::pair(R"(line.a"] b)", R"('line.a"] b')"), std::pair(R"(line.a"]') b)", R"({line.a"]') b})"),
        std::pair(R"(line.a"]')}b)", R"(line.a"]')}b)")}) {
    const std::string line = fmt::format("New {} bus1=s bus2=t\n", word);
    const std::string patch = opendss::record_command({name, RecordEdit::Property::length, 0, 7});
    EXPECT_EQ(read(line + patch).elements.back().length, 7) << patch;
  }
  EXPECT_THROW(opendss::script_word(R"(a"]')} b)"), InputError);
}

TEST_F(OpenDss, ReadsShapesFromEveryKindOfFile) {
  const auto bytes = [](auto numbers) {
    const auto raw = std::bit_cast<std::array<char, sizeof numbers>>(numbers);
    return std::string(raw.begin(), raw.end());
  };
  scratch.write("a.sng", bytes(std::array{0.25F, 0.5F}));
  scratch.write("a.dbl", bytes(std::array{0.25, 0.5}));
  scratch.write("a.csv", "0.25,0.25\r\n\r\n0.5,0.5\r\n");
  for (const char* form : {"sngfile=a.sng", "dblfile=a.dbl", "csvfile=a.csv", "pqcsvfile=a.csv",
                           "mult=(sng=a.sng)", "mult=[dblfile=a.dbl]", "mult=(file=A.CSV)"}) {
    const Network network = read(fmt::format("New LoadShape.a npts=2 {}\nNew Load.a bus1=s yearly=a", form));
    EXPECT_EQ(multiplier_at(network.shapes.at(0), 3), Complex(0.25, 0.25)) << form;
    EXPECT_EQ(multiplier_at(network.shapes.at(0), 0), Complex(0.5, 0.5)) << form;
  }
  scratch.write("a.csv", "0.25\nn/a\n");
  EXPECT_THAT(error("New LoadShape.a csvfile=a.csv\nNew Load.a bus1=s daily=a"),
              HasSubstr("a.csv:2: 'n/a' is not a number"));
}

}  // namespace
}  // namespace mase::test
