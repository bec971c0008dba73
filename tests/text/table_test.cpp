#include "host/text/table.hpp"

#include <gmock/gmock.h>

#include "tests/text/refusal.hpp"

namespace cuspde {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::vector<double> numbers_in(std::string_view bytes, std::size_t columns, bool timed = false) {
  return parse_table(bytes, "a.csv", {.columns = columns, .timed = timed}).values;
}

TEST(Table, EveryLayoutGivesTheCleanFilesNumbers) {
  for (const char* text : {
           "0,0\n0.5,-1.25\n1,2",
           "t,B\n0.0,0.0\n0.5,-1.25\n1.0,2.0\n",
           "t\tB\n0\t0\n0.5\t-1.25\n1\t2\n",
           "t\tB\n0\t0\n0,5\t-1,25\n1\t2\n",
           "t\t\tB\n0\t\t0\n0.5\t-1.25\n1\t\t2\n",
           "  t      B\n  0.0    0\n  0.5  -1.25\n  1.0    2\n",
           "Path 1\n0 0\n0,5 -1,25\n1 2\n",
           "sep=;\nt;B\n0;0\n0,5;-1,25\n1;2\n",
           "t;B\n0;0\n0.5;-1.25\n1;2\n",
           "0, 0\n0.5,\t-1.25\n1 , 2\n",
           "\"t\",\"B\"\n\"0\",\"0\"\n\"0,5\",\"-1,25\"\n\"1\",\"2\"\n",
           "Noise, run 7; final\n2024\n\nt,B\n0,0\n0.5,-1.25\n1,2\n",
           "Exported,2024-01-05\nt,B\n[s],[m]\n0,0\n0.5,-1.25\n1,2\n",
           "# made by hand\n# 1,2\n0,0 # start\n\n,\n0.5,-1.25,\n  \n1,2\n# end\n",
           ",t,B\n0,0.0,0.0\n1,0.5,-1.25\n2,1.0,2.0\n",
           ",t,B\n3,0.0,0.0\n7,0.5,-1.25\n8,1.0,2.0\n",
           ",0,1\n0,0.0,0.0\n1,0.5,-1.25\n2,1.0,2.0\n",
           "0,1\n0.0,0.0\n0.5,-1.25\n1.0,2.0\n",
           ",0\n0.0,0.0\n0.5,-1.25\n1.0,2.0\n",
           "0,0.0,0.0\n1,0.5,-1.25\n2,1.0,2.0\n",
           "\"\",\"t\",\"B\"\n\"1\",0,0\n\"2\",0.5,-1.25\n\"3\",1,2\n",
           "\"\";\"t\";\"B\"\n\"1\";0;0\n\"2\";0,5;-1,25\n\"3\";1;2\n",
           "\"t\" \"B\"\n\"1\" 0 0\n\"2\" 0.5 -1.25\n\"3\" 1 2\n",
           "B,Time (s)\n0,0\n-1.25,0.5\n2,1\n",
           "t,B,remark\n0,0,start\n0.5,-1.25,\n1,2,\"end, at last\"\n",
           ",,\n,t,B\n,0,0\n,0.5,-1.25\n,1,2\n",
           "| t | B |\n|---|---|\n| 0 | 0 |\n| 0.5 | -1.25 |\n| 1 | 2 |\n",
           "Noise, T = 1.0\n0,0\n0.5,-1.25\n1,2\n",
           "2024 noise export\n0 0\n0.5 -1.25\n1 2\n",
           "X,t,B\n1,0,0\n2,0.5,-1.25\n3,1,2\n",
           "0,0\n5×10^−1,−1.25\n1,2\n",
       }) {
    EXPECT_EQ(
        refusal([&] { EXPECT_THAT(numbers_in(text, 2, true), ElementsAre(0, 0, 0.5, -1.25, 1, 2)) << text; }),
        "(accepted)")
        << text;
  }
}

TEST(Table, OneColumnIsReadWithAHeaderAnIndexOrDecimalCommas) {
  for (const char* text : {"0\n1.5\n-2", "x\n0\n1,5\n-2", ",x\n0,0\n1,1.5\n2,-2", ",x\n0,0\n1,\"1,5\"\n2,-2",
                           "name,x\na,0\nb,1.5\nc,-2"}) {
    EXPECT_THAT(numbers_in(text, 1), ElementsAre(0, 1.5, -2)) << text;
  }
}

TEST(Table, NumberedColumnsAreTakenInTheOrderOfTheirNumbers) {
  EXPECT_THAT(numbers_in("x1,x10,x2\n1,10,2", 3), ElementsAre(1, 2, 10));
}

TEST(Table, WholeNumbersInTheFirstColumnAreDataIfEveryColumnIsNeeded) {
  EXPECT_THAT(numbers_in("0,1\n1,5\n2,7", 2), ElementsAre(0, 1, 1, 5, 2, 7));
}

TEST(Table, WhatIsFaultyOrAmbiguousIsRefusedWithItsRowAndCause) {
  struct Case {
    const char* text;
    std::size_t columns;
    const char* message;
  };
  for (const Case& bad : std::initializer_list<Case>{
           {"", 2, "no rows of numbers"},
           {"x,y\n", 2, "no rows of numbers"},
           {"x,y\n\n0,0\n1,nan", 2, "a.csv:4: in row 4, 'nan' in column 2 is not a finite number"},
           {"0,abc\n1,2", 2, "row 1, 'abc' in column 2 is not a number"},
           {"O.5,0.5\n1,2", 2, "row 1, 'O.5' in column 1"},
           {"x,y\n#N/A,0\n1,2", 2, "row 2, '#N/A' in column 1"},
           {"x,y\n,0\n1,2", 2, "row 2, column 1 is empty"},
           {"x\nabout 0.5\n1", 1, "row 2, 'about 0.5'"},
           {"NA\n1", 1, "row 1, 'NA'"},
           {"0.5\n0,0\n1,2", 2, "row 1, expected 2 columns but found 1"},
           {"0,0\n1,2\nTotal,2", 2, "row 3, 'Total'"},
           {"0,0\n0.5,1\n1", 2, "row 3, expected 2 columns but found 1"},
           {"t,B1,B2\n0,0,0\n1,2,3\n2,3,4", 2, "row 2, expected 2 columns but found 3"},
           {"0,0,0,0\n0,5,1,25", 2, "separate the columns by semicolons"},
           {"0,5\n1,25", 1, "row 1, '0,5' may be one number with a decimal comma, or two"},
           {"0\t1,250\n1\t2", 2, "row 1, the mark in '1,250' may be a decimal mark or group thousands"},
           {"0;0,5\n1;1.5", 2, "row 2, '1.5' and '0,5' in row 1 have different decimal marks"},
           {",x\n0,0.5\n1,0.7", 2, "row 2, the first column holds row numbers"},
           {"0,1,2\n0.5,0.5,0.5", 3, "row 1, 0, 1, 2, ... may be a row of numbers or the names"},
           {"t,x\n0.5,0.5", 2, "column of times"},
       }) {
    EXPECT_THAT(refusal([&] { numbers_in(bad.text, bad.columns); }), HasSubstr(bad.message)) << bad.text;
  }
}

}  // namespace
}  // namespace cuspde
