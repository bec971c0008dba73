// What the sections beyond [equation] refuse, and where they point.

#include <gmock/gmock.h>

#include <string>

#include <cuspde/errors.hpp>
#include <cuspde/problem.hpp>

namespace cuspde {
namespace {

/// The text starts at line 9, within [equation].
Problem with(const std::string& text) {
  return Problem::parse(
      "dim = 2\nhorizon = 1\n[region]\nlow = 0\nhigh = 1\n[equation]\ndiffusion = \"dW\"\nterminal = "
      "\"x[0]\"\n" +
          text,
      "p");
}

void expect_refused(const std::string& text, int line, const char* cause) {
  EXPECT_THAT([&] { with(text); },
              testing::ThrowsMessage<InputError>(testing::AllOf(
                  testing::StartsWith("p:" + std::to_string(line) + ":"), testing::HasSubstr(cause))))
      << text;
}

TEST(WiderProblem, Obstacles) {
  expect_refused("[obstacle]\ndates = 1", 9, "neither lower nor upper");
  expect_refused("[obstacle]\nlower = 'x[0]'\nupper = 0.5", 11, "below the lower");
  expect_refused("[obstacle]\nlower = 'u'", 10, "unknown name 'u'");
  expect_refused("[obstacle]\nlower = [0, 1]", 10, "has 2 formulas");
  expect_refused("[obstacle]\nlower = 0\ndates = [0.5, 1.5]", 11, "outside the problem's");
  EXPECT_NO_THROW(with("[obstacle]\nlower = 't'\nupper = 0.5\ndates = [0.5, 0.25]"));
}

TEST(WiderProblem, Boundaries) {
  expect_refused("[boundary]\nvalue = 0", 9, "neither inside nor low");
  expect_refused("[boundary]\ninside = 'x[0]'\nhigh = 2\nvalue = 0", 11, "both inside and high");
  expect_refused("[boundary]\nlow = 0", 9, "neither value nor flux");
  expect_refused("[boundary]\nlow = 0\nvalue = 0\nflux = 0", 12, "both value and flux");
  expect_refused("[boundary]\nlow = 0\nflux = 0\ndates = 1", 12, "not with a flux");
  expect_refused("[boundary]\nlow = 0\nhigh = [1, 0]\nvalue = 0", 11, "not above its low");
  expect_refused("[boundary]\ninside = 'x[0] > -1'\nvalue = 0", 10, "not a comparison");
  expect_refused("[boundary]\ninside = '1 - dot(x, x)'\nvalue = 0", 3, "region reaches outside");
  expect_refused("[jumps]\nrate = 1\nsize = 1\n[boundary]\nlow = 0\nflux = 0", 14, "cannot go with [jumps]");

  const Problem open = with("[boundary]\nlow = [0, -inf]\nhigh = '[inf, 1]'\nvalue = 0");
  EXPECT_NO_THROW(open.check_point(0, std::vector{1e9, -1e9}));
  EXPECT_NO_THROW(open.check_point(0, std::vector{0.0, 1.0}));
  EXPECT_THROW(open.check_point(0, std::vector{0.0, 1.001}), InputError);
}

TEST(WiderProblem, TransportNoise) {
  expect_refused("noise = '1.01*gradient[0]*dB'", 9, "ill-posed");
  expect_refused("noise = '0.8*sum(z)*dB'", 9, "ill-posed");
  expect_refused("noise = 'u*gradient[0]*dB'", 9, "multiplies them by u");
  expect_refused("noise = 'abs(z[0])*dB'", 9, "nonlinear in z");
  expect_refused("calculus = 'marcus'", 9, "\"stratonovich\"");
  expect_refused("noise = '0.5*z[0]*dB'\n[boundary]\nlow = 0\nvalue = 0", 12, "crosses the boundary");
  EXPECT_NO_THROW(with("noise = 'gradient[0]*dB'"));
  EXPECT_NO_THROW(with("noise = '5*gradient[0]*dB'\ncalculus = 'stratonovich'"));
  EXPECT_NO_THROW(with("noise = '0.5*z[1]*dB'\n[boundary]\nlow = [0, -inf]\nvalue = 0"));
}

TEST(WiderProblem, NoisesThatAreTooStrongOnlyTogether) {
  const auto both = [](const char* second) {
    return Problem::from({.dim = 2,
                          .noises = 2,
                          .diffusion = "dW",
                          .noise = {std::string("0.8*z[0]*dB[0] + 0.8*dB[1]*") + second},
                          .terminal = {"x[0]"},
                          .low = {0},
                          .high = {1}});
  };
  EXPECT_NO_THROW(both("z[1]"));
  EXPECT_THAT([&] { both("z[0]"); }, testing::ThrowsMessage<InputError>(testing::HasSubstr("ill-posed")));
}

TEST(WiderProblem, JumpsAndAverages) {
  expect_refused("[jumps]\nrate = 1", 9, "'size' is missing");
  expect_refused("[jumps]\nrate = 'x[0] - 0.5'\nsize = 1", 10, "negative");
  expect_refused("[jumps]\nrate = 'uniform(1)'\nsize = 1", 10, "cannot draw");
  expect_refused("[jumps]\nrate = 1\nsize = 'normal(3)'", 11, "length d = 2");
  expect_refused("[jumps]\nrate = 1\nsize = 'normal(0, 1)'", 11, "1 argument");
  expect_refused("[averages]\nat = 'x'", 10, "needs a name");
  expect_refused("[averages.m]\nat = 'x'", 9, "'of' is missing");
  expect_refused("[averages.u]\nat = 'x'\nof = 'v'", 9, "cannot be the name");
  expect_refused("[averages.m]\nat = 'x'\nof = 'v'\n[constants]\nv = 1", 11, "both a constant and");
}

TEST(WiderProblem, ConstantsMayHaveTheNewNames) {
  EXPECT_NO_THROW(
      with("driver = 'normal*uniform*y*v*inf'\nnoise = 'gradient*dB'\n[constants]\n"
           "normal = 1\nuniform = 2\ny = 3\nv = 4\ninf = 5\ngradient = 6\n"
           "[jumps]\nrate = 'uniform'\nsize = 'normal*normal(2)'"));
}

}  // namespace
}  // namespace cuspde
