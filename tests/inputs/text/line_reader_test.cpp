#include "text/line_reader.hpp"

#include <gmock/gmock.h>
#include <sys/stat.h>

#include <fstream>
#include <random>
#include <thread>

#include "support/files.hpp"

namespace mase {
namespace {

using std::string_literals::operator""s;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;
using Lines = std::vector<std::string>;

class LineReaderTest : public testing::Test {
 protected:
  Lines read_path(const std::filesystem::path& path, std::string_view encoding = "") {
    LineReader reader(path, notes_, encoding);
    Lines lines;
    while (const auto line = reader.next()) {
      lines.emplace_back(*line);
      EXPECT_EQ(reader.line_number(), lines.size());
    }
    return lines;
  }
  Lines read(std::string_view bytes, std::string_view encoding = "") {
    return read_path(scratch_.write("file.txt", bytes), encoding);
  }
  std::string refusal(std::string_view bytes, std::string_view encoding = "") {
    try {
      read(bytes, encoding);
    } catch (const InputError& error) {
      return error.what();
    }
    return "accepted";
  }

  test::Scratch scratch_;
  Notes notes_;
};

std::string widen(std::u16string_view text, int width, bool big_endian) {
  std::string bytes;
  for (const std::uint32_t code : text) {
    for (int k = 0; k < width; ++k) bytes += static_cast<char>(code >> 8 * (big_endian ? width - 1 - k : k));
  }
  return bytes;
}

TEST_F(LineReaderTest, TakesEveryLineEndAndDropsStrayBytes) {
  EXPECT_THAT(read("\xEF\xBB\xBFone\r\ntw\0o\rthree\n\nfive\x1A"s),
              ElementsAre("one", "two", "three", "", "five"));
  EXPECT_THAT(read(""), ElementsAre());
  EXPECT_THAT(notes_, ElementsAre());
}

TEST_F(LineReaderTest, DetectsWideEncodingsWithAndWithoutMark) {
  for (const std::u16string_view text : {u"São João\r\nb", u"\uFEFFSão João\r\nb"}) {
    for (const int width : {2, 4}) {
      EXPECT_THAT(read(widen(text, width, false)), ElementsAre("São João", "b"));
      EXPECT_THAT(read(widen(text, width, true)), ElementsAre("São João", "b"));
    }
  }
}

TEST_F(LineReaderTest, FallsBackToWindows1252WithOneNote) {
  EXPECT_THAT(read("a\nS\xE3o \x80\n\x96\n"), ElementsAre("a", "São €", "–"));
  EXPECT_THAT(notes_, ElementsAre(HasSubstr("file.txt:2: not UTF-8")));
}

TEST_F(LineReaderTest, ConvertsANamedEncoding) {
  EXPECT_THAT(read("S\xC6o\n", "CP850"), ElementsAre("São"));
  EXPECT_THAT(refusal("a\nb\xFF\n", "UTF-8"), HasSubstr("file.txt:2: the text is not valid UTF-8"));
  EXPECT_THAT(refusal("a", "no-such"), HasSubstr("unknown encoding"));
}

TEST_F(LineReaderTest, KeepsLinesWholeAcrossChunks) {
  std::mt19937 random(1);
  Lines lines;
  std::string narrow;
  std::u16string wide;
  while (narrow.size() < 1000000) {
    const std::size_t length = random() % 20000 == 0 ? 100000 : random() % 4;
    lines.push_back(std::string(length, 'x') + "ã");
    narrow += lines.back() + "\r\n";
    wide += std::u16string(length, u'x') + u"ã\r\n";
  }
  EXPECT_TRUE(read(narrow) == lines);
  EXPECT_TRUE(read(widen(wide, 2, false)) == lines);
  EXPECT_THAT(notes_, ElementsAre());
}

TEST_F(LineReaderTest, ReadsAPipe) {
  const auto path = scratch_.path("pipe");
  ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
  const std::jthread writer([&] { std::ofstream(path) << "a\nb\n"; });
  EXPECT_THAT(read_path(path), ElementsAre("a", "b"));
}

TEST_F(LineReaderTest, RefusesWhatIsNotAText) {
  EXPECT_THAT([&] { read_path(scratch_.path("none")); },
              ThrowsMessage<InputError>(HasSubstr("no such file")));
  EXPECT_THAT([&] { read_path(scratch_.path()); }, ThrowsMessage<InputError>(HasSubstr("folder")));
  EXPECT_THAT(refusal("PK\x03\x04rest"), HasSubstr("save it as CSV"));
  EXPECT_THAT(refusal("\x01\x02\x03\x04\x05\x06"), HasSubstr("binary"));
  EXPECT_THAT(refusal("a\n" + std::string(LineReader::kMaxLineBytes + 1, 'x')),
              HasSubstr("file.txt:2: the line is longer"));
}

}  // namespace
}  // namespace mase
