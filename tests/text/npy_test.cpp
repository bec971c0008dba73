#include "host/text/npy.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <cstdint>

#include <cuspde/points.hpp>

#include "tests/text/npy_bytes.hpp"
#include "tests/text/refusal.hpp"
#include "tests/text/scratch_file.hpp"

namespace cuspde {
namespace {

using testing::ElementsAre;
using testing::FieldsAre;
using testing::HasSubstr;

TEST(Npy, EveryTypeAndOrderGivesTheSameArray) {
  std::string version_2 = npy_bytes<double>({1, -2, 3, 4, 5, 6}, "(2, 3)");
  version_2.insert(10, 2, '\0')[6] = 2;
  for (const std::string& bytes : {
           npy_bytes<double>({1, -2, 3, 4, 5, 6}, "(2, 3)"),
           npy_bytes<double>({1, 4, -2, 5, 3, 6}, "(2, 3)", "<f8", true),
           npy_bytes<double>({1, -2, 3, 4, 5, 6}, "(1, 2, 3)", ">f8"),
           npy_bytes<float>({1, -2, 3, 4, 5, 6}, "(2, 3, 1)", "<f4"),
           npy_bytes<std::int64_t>({1, -2, 3, 4, 5, 6}, "(2L, 3L)", "<i8"),
           npy_bytes<std::int16_t>({1, -2, 3, 4, 5, 6}, "(2,3)", ">i2"),
           version_2,
       }) {
    EXPECT_THAT(parse_npy(bytes, "a"), FieldsAre(2, 3, ElementsAre(1, -2, 3, 4, 5, 6)))
        << bytes.substr(10, 70);
  }
  EXPECT_THAT(parse_npy(npy_bytes<std::uint8_t>({200, 1}, "(2,)", "|u1"), "a"),
              FieldsAre(2, 1, ElementsAre(200, 1)));
}

TEST(Npy, WhatIsNoTableOfRealNumbersIsRefusedWithItsCause) {
  const std::string good = npy_bytes<double>({1, 2}, "(2,)");
  for (const auto& bad : std::initializer_list<std::pair<std::string, const char*>>{
           {npy_bytes<double>({1, NAN}, "(2,)"), "nan in row 2, column 1 is not a finite number"},
           {npy_bytes<double>({1, 2}, "(1,)", "<c16"), "type is '<c16'"},
           {npy_bytes<double>({1}, "(1,)", "|O"), "type is '|O'"},
           {npy_bytes<double>({}, "(0, 2)"), "empty"},
           {npy_bytes<double>({}, "(2, 2, 2)"), "more than two axes"},
           {npy_bytes<double>({}, "(4294967296, 4294967296)"), "limit"},
           {npy_bytes<double>({1}, "(-1,)"), "damaged"},
           {good + good, "save one array"},
       }) {
    EXPECT_THAT(refusal([&] { parse_npy(bad.first, "a"); }), HasSubstr(bad.second));
  }
  for (std::size_t size = 6; size < good.size(); ++size)
    EXPECT_THAT(refusal([&] { parse_npy(good.substr(0, size), "a"); }), HasSubstr("cut short")) << size;
}

TEST(Npy, HoldsOnePointARowOrOnePointAlone) {
  const auto points = [](const char* shape, int dim) {
    return load_points(ScratchFile("points.npy", npy_bytes<double>({1, 2, 3}, shape)).path(), dim);
  };
  EXPECT_THAT(points("(3,)", 1), ElementsAre(ElementsAre(1), ElementsAre(2), ElementsAre(3)));
  EXPECT_THAT(points("(3,)", 3), ElementsAre(ElementsAre(1, 2, 3)));
  EXPECT_THAT(points("(1, 3)", 3), ElementsAre(ElementsAre(1, 2, 3)));
  EXPECT_THAT(refusal([&] { points("(3,)", 2); }), HasSubstr("3 rows and 1 column"));
  EXPECT_THAT(refusal([&] { points("(1, 3)", 1); }), HasSubstr("transpose"));
}

}  // namespace
}  // namespace cuspde
