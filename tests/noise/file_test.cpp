#include <fmt/core.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <regex>

#include <cuspde/noise.hpp>

#include "host/noise/coverage.hpp"
#include "tests/text/npy_bytes.hpp"
#include "tests/text/refusal.hpp"
#include "tests/text/scratch_file.hpp"

namespace cuspde {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Optional;
using testing::Pointwise;

constexpr NoiseFormat values{.horizon = 1};
constexpr NoiseFormat increments{.horizon = 1, .increments = true};

NoisePath load(const std::string& bytes, const NoiseFormat& format = values, int noises = 1) {
  return NoisePath::load(ScratchFile("noise", bytes).path(), noises, format);
}

std::string replaced(const std::string& text, const char* pattern, const char* by) {
  return std::regex_replace(text, std::regex(pattern), by);
}

/// The same table, as other programs and countries save it.
std::vector<std::string> dialects_of(const std::string& text) {
  const std::string european = replaced(replaced(text, ",", ";"), "\\.", ",");
  return {text,
          european,
          replaced(european, ";", "\t"),
          replaced(text, ",", "\t"),
          replaced(text, "\n", "\r\n"),
          replaced(text, "\n", "\n\n"),
          replaced(text, "[^,\n]+", "\"$&\""),
          "\uFEFFBrownian path, run 7\n\n" + text + "\n\n",
          "Path 1\n" + european,
          "# seed 3\n" + replaced(text, "\n", " # row\n# note\n")};
}

void expect_path(const std::string& bytes, const NoiseFormat& format, const std::vector<double>& wanted) {
  SCOPED_TRACE(bytes);
  const auto check = [&] {
    const NoisePath path = load(bytes, format, static_cast<int>(wanted.size() / 5));
    EXPECT_THAT(path.times(), ElementsAre(0, 0.25, 0.5, 0.75, 1));
    EXPECT_THAT(path.values(), Pointwise(DoubleNear(1e-15), wanted));
    EXPECT_THAT(path.doubts(), IsEmpty());
  };
  EXPECT_EQ(refusal(check), "(accepted)");
}

const std::vector<double> one_noise{0, 0.5, -0.25, 0.75, 1.5};

TEST(NoiseFile, EveryFormOfValuesGivesThePathInEveryDialect) {
  for (const char* text : {
           "t,B\n0.0,0.0\n0.25,0.5\n0.5,-0.25\n0.75,0.75\n1.0,1.5\n",
           // No times.
           "0.0\n0.5\n-0.25\n0.75\n1.5\n",
           "0\n0.5\n-0.25\n0.75\n1.5\n",
           "B\n0.0\n0.5\n-0.25\n0.75\n1.5\n",
           "0\n0.0\n0.5\n-0.25\n0.75\n1.5\n",
           ",0\n0,0.0\n1,0.5\n2,-0.25\n3,0.75\n4,1.5\n",
           ",B\n0,0.0\n1,0.5\n2,-0.25\n3,0.75\n4,1.5\n",
           "step,B\n1,0\n2,0.5\n3,-0.25\n4,0.75\n5,1.5\n",
           // A running sum.
           "0.25,0.5\n0.5,-0.25\n0.75,0.75\n1.0,1.5\n",
           ",t,B\n0,0.25,0.5\n1,0.5,-0.25\n2,0.75,0.75\n3,1.0,1.5\n",
           "t,B\n1.0,1.5\n0.75,0.75\n0.5,-0.25\n0.25,0.5\n",
           // Across the page.
           "0.0,0.25,0.5,0.75,1.0\n0.0,0.5,-0.25,0.75,1.5\n",
           "t,0,0.25,0.5,0.75,1\nB,0,0.5,-0.25,0.75,1.5\n",
           "B,0,0.5,-0.25,0.75,1.5\nt,0,0.25,0.5,0.75,1\n",
           "0.25,0.5,0.75,1.0\n0.5,-0.25,0.75,1.5\n",
           ",0,1,2,3,4\n0,0.0,0.25,0.5,0.75,1.0\n1,0.0,0.5,-0.25,0.75,1.5\n",
           "0,1,2,3,4\n0.0,0.25,0.5,0.75,1.0\n0.0,0.5,-0.25,0.75,1.5\n",
           "x1,x2,x3,x4,x5\n0.0,0.25,0.5,0.75,1.0\n0.0,0.5,-0.25,0.75,1.5\n",
           "0.0,0.5,-0.25,0.75,1.5\n",
       }) {
    for (const std::string& bytes : dialects_of(text)) expect_path(bytes, values, one_noise);
  }
}

TEST(NoiseFile, EveryFormOfIncrementsGivesThePathInEveryDialect) {
  for (const char* text : {
           "0.5\n-0.75\n1.0\n0.75\n",
           "0\n0.5\n-0.75\n1.0\n0.75\n",
           "0.0\n0.5\n-0.75\n1.0\n0.75\n",
           ",dW\n0,0.5\n1,-0.75\n2,1.0\n3,0.75\n",
           "t,dB\n0.0,0.5\n0.25,-0.75\n0.5,1.0\n0.75,0.75\n",
           "t,dB\n0.25,0.5\n0.5,-0.75\n0.75,1.0\n1.0,0.75\n",
           "0.0,0.0\n0.25,0.5\n0.5,-0.75\n0.75,1.0\n1.0,0.75\n",
           "0,1\n0.25,0.5\n0.5,-0.75\n0.75,1.0\n1.0,0.75\n",
           "0.0,0.25,0.5,0.75\n0.5,-0.75,1.0,0.75\n",
           "0.5,-0.75,1.0,0.75\n",
       }) {
    for (const std::string& bytes : dialects_of(text)) expect_path(bytes, increments, one_noise);
  }
}

TEST(NoiseFile, SeveralNoisesAreReadInEachForm) {
  const std::vector<double> two{0, 0, 0.5, 1, -0.25, 2, 0.75, 1, 1.5, 0.5};
  for (const char* text :
       {"0.0,0.0\n0.5,1.0\n-0.25,2.0\n0.75,1.0\n1.5,0.5\n",
        "0,1\n0.0,0.0\n0.5,1.0\n-0.25,2.0\n0.75,1.0\n1.5,0.5\n",
        ",0,1\n0,0.0,0.0\n1,0.5,1.0\n2,-0.25,2.0\n3,0.75,1.0\n4,1.5,0.5\n",
        "0,0.25,0.5,0.75,1\n0,0.5,-0.25,0.75,1.5\n0,1,2,1,0.5\n", "0,0.5,-0.25,0.75,1.5\n0,1,2,1,0.5\n"}) {
    for (const std::string& bytes : dialects_of(text)) expect_path(bytes, values, two);
  }
  expect_path("0.5,1\n-0.75,1\n1,-1\n0.75,-0.5\n", increments, two);
  expect_path(npy_bytes(two, "(5, 2)"), values, two);
  expect_path(npy_bytes(two, "(2, 5)", "<f8", true), values, two);
}

TEST(NoiseFile, AnArrayHoldsTheSameTables) {
  const std::vector<double> timed{0, 0.25, 0.5, 0.75, 1, 0, 0.5, -0.25, 0.75, 1.5};
  expect_path(npy_bytes(timed, "(2, 5)"), values, one_noise);
  expect_path(npy_bytes(timed, "(5, 2)", "<f8", true), values, one_noise);
  for (const char* shape : {"(5,)", "(5, 1)", "(1, 5)"})
    expect_path(npy_bytes(one_noise, shape), values, one_noise);
  expect_path(npy_bytes<float>({0.5, -0.75, 1, 0.75}, "(4, 1)", "<f4"), increments, one_noise);
}

TEST(NoiseFile, IncrementsMayHaveUnevenOrRoundedTimes) {
  EXPECT_THAT(load("0,1\n0.1,2\n0.6,3\n", increments).times(), ElementsAre(0, 0.1, 0.6, 1));
  EXPECT_THAT(load("0.4,1\n0.5,2\n1,3\n", increments).times(), ElementsAre(0, 0.4, 0.5, 1));
  EXPECT_THAT(load("0,1\n0.3333,2\n0.6667,3\n", increments).times(), ElementsAre(0, 0.3333, 0.6667, 1));
}

/// A row for each of 64 intervals of [0, horizon] and the start: `label(row)`, and a Brownian path's value or
/// change.
template <class Label>
std::string brownian_rows(const Label& label, double horizon = 1, bool changes = false) {
  const NoisePath path = NoisePath::sample(1, horizon, 1, 0);
  std::string text;
  for (int row = 0; row <= 64; ++row) {
    const double before = changes ? path.at(horizon * (row - 1) / 64)[0] : 0;
    text += fmt::format("{}{:.6f}\n", label(row), path.at(horizon * row / 64)[0] - before);
  }
  return text;
}

TEST(NoiseFile, AColumnThatCountsTheRowsIsAnIndexOrTimesOrADoubt) {
  const auto count = [](int row) { return fmt::format("{},", row); };
  const NoisePath indexed = load(brownian_rows(count));
  EXPECT_EQ(indexed.times()[1], 1.0 / 64);
  EXPECT_THAT(indexed.doubts(), IsEmpty());
  EXPECT_EQ(load(brownian_rows([](int row) { return fmt::format("{}.0,", row); })).times(), indexed.times());
  for (const NoisePath& timed :
       {load(brownian_rows(count, 64), {.horizon = 64}), load(brownian_rows(count, 64), {.horizon = 5}),
        load("t,B\n" + brownian_rows(count))}) {
    EXPECT_EQ(timed.times()[1], 1);
    EXPECT_THAT(timed.doubts(), IsEmpty());
  }
  EXPECT_THAT(load(brownian_rows(count, 2), {.horizon = 2}).doubts(), ElementsAre(HasSubstr("head it 't'")));
}

TEST(NoiseFile, PandasHeaderAboveARunningSumIsDroppedOrDoubted) {
  const std::string rows = brownian_rows([](int row) { return fmt::format("{:.6f},", row / 64.0); });
  EXPECT_EQ(load("0,1\n" + rows.substr(rows.find('\n') + 1)).values(), load(rows).values());
  EXPECT_THAT(load("0,1\n0.5,20.5\n1.0,20.25\n").values(), ElementsAre(1, 20.5, 20.25));
  const NoisePath either = load("0,1\n0.5,0.4\n1.0,0.7\n");
  EXPECT_THAT(either.values(), ElementsAre(1, 0.4, 0.7));
  EXPECT_THAT(either.doubts(), ElementsAre(HasSubstr("if it names the columns")));
}

TEST(NoiseFile, EachGuessReachesTheWarningsOfASolve) {
  const auto warning = [](const std::string& bytes, const NoiseFormat& format = values) {
    return check_against_grid(load(bytes, format), {0, 1}, 1);
  };
  const auto no_label = [](int) { return ""; };
  EXPECT_THAT(load("0.5\n-0.25\n0.75\n1.5\n").values(), Pointwise(DoubleNear(0), one_noise));
  EXPECT_THAT(warning("0.5\n-0.25\n0.75\n1.5\n"), Optional(HasSubstr("B(0) = 0")));
  EXPECT_THAT(load("100.5\n100.25\n101\n").values(), ElementsAre(100.5, 100.25, 101));
  EXPECT_THAT(warning("0\n0.5\n\n-0.25\n1\n"), Optional(HasSubstr("row 3 is empty")));
  EXPECT_THAT(warning("O,0.25\n0.5,0.5\n1,0.25\n"), Optional(HasSubstr("mistyped row")));
  EXPECT_THAT(warning("0,0.5\n0.5,1\n1,-1\n", increments), Optional(HasSubstr("the last is not used")));
  EXPECT_THAT(warning(brownian_rows(no_label, 1, true)), Optional(HasSubstr("pass --increments")));
  EXPECT_THAT(warning(brownian_rows(no_label), increments), Optional(HasSubstr("leave out --increments")));
  EXPECT_EQ(warning(brownian_rows(no_label, 1, true), increments), std::nullopt);
}

TEST(NoiseFile, WhatCannotBeThePathIsRefusedWithItsTrueCause) {
  struct Case {
    std::string bytes;
    const char* message;
    NoiseFormat format = values;
    int noises = 1;
  };
  const auto too_early = [](int row) { return fmt::format("{},", row / 65.0); };
  for (const Case& bad : std::initializer_list<Case>{
           {brownian_rows(too_early), "stops one interval short"},
           {brownian_rows(too_early, 1, true), "look like increments; if they are, pass --increments"},
           {"0,0\n0.25,1\n0.5,2\n", "times in the problem's units"},
           {"0.5,0.1\n0.75,0.2\n1,0.1\n", "runs from t = 0.5"},
           {"0.5,0.1\n0.75,0.2\n1,0.1\n", "runs from t = 0.25", increments},
           {"0,0.1\n0.25,0.2\n0.5,0.1\n", "to 0.75, and does not cover", increments},
           {"0.5,100.1\n1,100.2\n", "starts one interval late"},
           {"0,0\n0.5,1\n1,-1\n", "first column looks like times", values, 2},
           {"t,B\n0,0\n0.5,1\n1,-1\n", "column of times", values, 2},
           {"0,0.5,0.75,1\n0,1,-1,2\n", "looks like times", values, 2},
           {"0\n0.5\n1\n", "first column looks like times"},
           {"t,B1,B2\n0,0,0\n1,2,3\n", "expected 2 columns but found 3"},
           {"0,0,0\n0.5,1,2\n1,2,3\n", "expected 2 columns but found 3"},
           {"B\n0.0\n\"\"\n0.5\n", "row 3, the cell is empty"},
           {",B\n0,0.0\n1,0.5\n3,0.25\n", "row 4, the row numbers do not rise evenly"},
           {"0,0.25,0.5,1\n0,1,2\n", "equally long"},
           {"0,0.25,0.5,1\n0,1,abc,2\n", "in column 3, 'abc' in row 2 is not a number"},
           {"0,0.5,0.25,1\n0,1,3,2\n", "in column 3, the time 0.25 is out of order"},
           {"0,0\n1,1\n1,2\n2,5\n", "the time 1 is repeated"},
           {npy_bytes(std::vector<double>(9), "(3, 3)"), "3 rows and 3 columns"},
           {std::string("PK\3\4") + "......arr_0.npy", ".npz archive"},
           {"0\n1\n0\n", "horizon must be positive", {}},
       }) {
    EXPECT_THAT(
        refusal([&] { check_against_grid(load(bad.bytes, bad.format, bad.noises), {0, 1}, bad.noises); }),
        HasSubstr(bad.message))
        << bad.bytes;
  }
  EXPECT_THAT(refusal([] { NoisePath::load(ScratchFile("noise", "0\n1\n0\n").path(), 1); }),
              HasSubstr("no times"));
}

TEST(NoisePath, FromNumbersCompletesThemAsAFilesAre) {
  EXPECT_EQ(NoisePath::from({}, {0.5, -0.75, 1, 0.75}, 1, increments).values(), one_noise);
  EXPECT_EQ(NoisePath::from({0.25, 0.5, 0.75, 1}, {0.5, -0.25, 0.75, 1.5}, 1, values).values(), one_noise);
  EXPECT_THAT(NoisePath::from({}, {0, 0, 1, 2}, 2, {.horizon = 3}).times(), ElementsAre(0, 3));
  EXPECT_THAT(refusal([] { NoisePath::from({}, {}, 1, values); }), HasSubstr("0 numbers"));
  EXPECT_THAT(refusal([] { NoisePath::from({0, 1}, {1}, 1, increments); }),
              HasSubstr("1 number and 2 times"));
  EXPECT_THAT(refusal([] { NoisePath::from({1, 0}, {1, 2}, 1, increments); }), HasSubstr("must ascend"));
}

}  // namespace
}  // namespace cuspde
