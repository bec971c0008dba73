#include <gmock/gmock.h>

#include <cmath>

#include <cuspde/limits.hpp>
#include <cuspde/points.hpp>

#include "host/text/characters.hpp"
#include "host/text/decoding.hpp"
#include "host/text/number.hpp"
#include "host/text/spelling.hpp"
#include "tests/text/refusal.hpp"
#include "tests/text/scratch_file.hpp"

namespace cuspde {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(Decoding, EveryEncodingAndLineEndGivesTheSameText) {
  const std::string text = "é × 1\n2\n";
  for (const std::string& bytes :
       {text, "\uFEFF" + text, std::string("\xE9 \xD7 1\r\n2\r\n"), std::string("é \xD7 1\r2\r\r\n\x1A"),
        utf16(u"\uFEFFé × 1\r\n2\n"), utf16(u"\uFEFFé × 1\n2\n", true), utf16(u"é × 1\n2\n")}) {
    EXPECT_EQ(decode(bytes, "file"), text);
  }
}

TEST(Decoding, WhatIsNotTextIsNamed) {
  EXPECT_THAT(refusal([] { decode("PK\3\4....", "a.xlsx"); }), HasSubstr("a.xlsx: this is a workbook"));
  EXPECT_THAT(refusal([] { decode("\x1F\x8B....", "a"); }), HasSubstr("compressed"));
  EXPECT_THAT(refusal([] { decode({"1,2\n3\0", 6}, "a"); }), HasSubstr("line 2 has a zero byte"));
  EXPECT_THAT(refusal([] { decode(utf16(u"\uFEFF12") + "3", "a"); }), HasSubstr("damaged UTF-16LE"));
}

TEST(Decoding, AFileThatCannotBeReadIsRefusedWithTheCause) {
  const ScratchFile file("points.csv", "1\n");
  EXPECT_THAT(refusal([&] { load_points(file.path().parent_path(), 1); }), HasSubstr("is a folder"));
  EXPECT_THAT(refusal([&] { load_points(file.path().string() + "x", 1); }), HasSubstr("No such file"));
  std::filesystem::resize_file(file.path(), limits::table_file_bytes + 1);
  EXPECT_THAT(refusal([&] { load_points(file.path(), 1); }), HasSubstr("file size limit"));
}

TEST(Characters, MessagesCarryNoControlCodes) { EXPECT_EQ(in_quotes("a\x1B[1m\xFF"), "'a?[1m?'"); }

TEST(Numbers, EveryCommonSpellingIsRead) {
  for (const char* text :
       {"-1250.5", "−1250,5", "-1,250.5", "-1.250,5", "-1\u00A0250,5", "-1.2505e3", "-1.2505D+03",
        "-.12505E4", "-1.2505×10^3", "-1.2505 × 10³", "-12505*10⁻¹", "－１２５０．５"}) {
    EXPECT_EQ(parse_number(plain(text)), -1250.5) << text;
  }
  EXPECT_EQ(parse_number("+5."), 5);
  EXPECT_EQ(parse_number("1e-999"), 0);
  EXPECT_EQ(parse_number("1e999"), HUGE_VAL);
}

TEST(Numbers, NothingElseIsRead) {
  for (const char* text :
       {"", "-", ".", "1e", "--1", "1.2.3", "1,23.4", "0x10", "1 2", "5%", "1-", "2*3", "1x10"}) {
    EXPECT_EQ(parse_number(text), std::nullopt) << text;
  }
}

TEST(Spelling, OnlyACloseWordIsSuggested) {
  const std::vector<std::string> known{"drift", "driver", "diffusion"};
  EXPECT_EQ(nearest("dirft", known), "drift");
  EXPECT_EQ(nearest("DRIVER", known), "driver");
  EXPECT_EQ(nearest("diffu", known), "diffusion");
  EXPECT_EQ(nearest("horizon", known), std::nullopt);
}

TEST(Points, OneNumberStandsForAllCoordinates) {
  EXPECT_THAT(parse_point("−0.5", 3), ElementsAre(-0.5, -0.5, -0.5));
  EXPECT_THAT(parse_point("(1, 2e-1,3)", 3), ElementsAre(1, 0.2, 3));
}

TEST(Points, AWrongCountOrANonFiniteCoordinateIsRefused) {
  EXPECT_THAT(refusal([] { parse_point("1,2", 3); }), HasSubstr("has 2 coordinates, but the dimension is 3"));
  EXPECT_THAT(refusal([] { parse_point("0,5", 1); }), HasSubstr("decimal point"));
  for (const char* text : {"nan", "1,inf", "1e999", "", "1,", "1 200", "a"}) {
    EXPECT_THAT(refusal([&] { parse_point(text, 2); }), HasSubstr("not a finite number")) << text;
  }
}

TEST(Points, WhatMayBeAHeaderOrAnEmptyCellIsNamed) {
  const auto doubts = [](const char* text, int dim) {
    std::string heard;
    load_points(ScratchFile("points.csv", text).path(), dim,
                [&](const std::string& doubt) { heard += doubt; });
    return heard;
  };
  EXPECT_THAT(doubts("0\n0.5\n-1e-05\n", 1), HasSubstr("row 1, '0', is read as numbers, but may be pandas'"));
  EXPECT_THAT(doubts("0;1\n0,5;2\n", 2), HasSubstr("row 1, '0;1'"));
  EXPECT_THAT(doubts("x\n0.5\n\n1\n", 1), HasSubstr("row 3 is empty"));
  EXPECT_THAT(doubts("My points\n\"\"\n1\n", 1), HasSubstr("row 2 is empty"));
  for (const char* sure :
       {"0.0\n0.5\n", "0\n0.5\n1\n", "x\n0\n0.5\n", "x\n\n1\n# note\n2\n\n", "1\n\n2\n\n3\n"})
    EXPECT_EQ(doubts(sure, 1), "") << sure;
  for (const char* text : {"x\n0.5\n\"\"\n1\n", "x\n\"\"\n1\n", "0.5\n\"\"\n", "\"\"\n1\n"})
    EXPECT_THAT(refusal([&] { doubts(text, 1); }), HasSubstr("the cell is empty")) << text;
  EXPECT_THAT(load_points(ScratchFile("points.csv", "0\n0.5\n").path(), 1),
              ElementsAre(ElementsAre(0), ElementsAre(0.5)));
}

TEST(Points, AFileGivesOnePointARow) {
  const ScratchFile file("points.csv", "x0;x1\n1;2,5\n3;4\n");
  EXPECT_THAT(load_points(file.path(), 2), ElementsAre(ElementsAre(1, 2.5), ElementsAre(3, 4)));
}

}  // namespace
}  // namespace cuspde
