#include <gmock/gmock.h>

#include <cuspde/problem.hpp>

#include "tests/text/refusal.hpp"

namespace cuspde {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

/// The message for a good file in which `from` has become `to`.
std::string after_edit(const std::string& from, const std::string& to) {
  std::string text = R"(dim = 3
horizon = 1.0
[constants]
rate = 0.5
[equation]
diffusion = "dW"
driver = "u"
noise = "dB"
terminal = "x[0]"
[region]
low = 0
high = 1
[solver]
steps = 4
)";
  text.replace(text.find(from), from.size(), to);
  return refusal([&] { Problem::parse(text, "p.toml"); });
}

TEST(Message, ShowsThePlaceTheLineACaretAndAHint) {
  EXPECT_EQ(after_edit("\"u\"", "\"u*sum(grad)/sqrt(d)\""),
            "p.toml:7:17: unknown name 'grad' in the driver\n"
            "    driver = \"u*sum(grad)/sqrt(d)\"\n"
            "                    ^~~~\n"
            "  Did you mean 'gradient'? A driver may use t, x, u, gradient and z, where z is the gradient "
            "times sigma.");
}

TEST(Message, FindsThePlaceInEveryKindOfString) {
  const auto message = [](const char* driver) { return after_edit(R"("u")", driver); };
  EXPECT_THAT(message("'u + bad'"), StartsWith("p.toml:7:15:"));
  EXPECT_THAT(message("\"\"\"\nu +\n  bad\"\"\""), StartsWith("p.toml:9:3:"));
  EXPECT_THAT(message("'''u +\r\n\r\n bad'''"), StartsWith("p.toml:9:2:"));
  EXPECT_THAT(message("\"\"\"u + \\\n\n    bad\"\"\""), StartsWith("p.toml:9:5:"));
  EXPECT_THAT(message(R"("u\t\u2212\n bad")"), StartsWith("p.toml:7:23:"));
  EXPECT_THAT(message("\"π × u² − bad\""), StartsWith("p.toml:7:20:"));
  EXPECT_THAT(message("[ # one\n  \"u + bad\",\n]"), StartsWith("p.toml:8:8:"));
}

TEST(Message, ShowsOnlyTheNeighbourhoodInALongLine) {
  const std::string blanks(5000, ' ');
  const std::string message = after_edit(R"("u")", "\"u +" + blanks + "bad" + blanks + "\"");
  EXPECT_LT(message.size(), 400);
  const auto column_of = [&](std::size_t at) { return at - message.rfind('\n', at); };
  EXPECT_EQ(column_of(message.rfind("bad")), column_of(message.find("^~~")));
}

TEST(Message, NamesTheCauseOfEveryFaultInAFile) {
  struct Case {
    std::string from;
    std::string to;
    const char* message;
  };
  std::string dotted = "a";
  for (int part = 0; part < 100000; ++part) dotted += ".a";
  for (const Case& bad : std::vector<Case>{
           {"driver", "drivr", "Did you mean 'driver'?"},
           {"[region]", "[Region]", "Did you mean 'region'?"},
           {"horizon", "T", "Did you mean 'horizon'?"},
           {"steps = 4", "noises = 2", "'noises' belongs at the top of the file"},
           {"rate = 0.5", "noises = 2", "'noises' is under [constants]"},
           {"dim = 3", "", "p.toml: the key 'dim' is missing"},
           {"high = 1", "", "the key 'high' is missing under [region]"},
           {"dim = 3", "dim = 2.5", "dim must be a whole number"},
           {"dim = 3", "dim = 10001", "the limit of 10000"},
           {"dim = 3", "dim = true", "dim must be a number"},
           {"steps = 4", "steps = 1e9", "steps must be a whole number from 1 to the limit"},
           {"1.0", "0", "horizon must be one positive number"},
           {"1.0", "nan", "not a finite number"},
           {"1.0", "1,000", "decimal mark or group thousands"},
           {"rate = 0.5", "rate = 1\nrate = 2", "Give each key and section once"},
           {"rate", dotted, "too many dots"},
           {"\"dW\"", "sqrt(2)*dW", "a formula goes in quotes"},
           {"rate", "x", "cannot be called 'x'"},
           {"rate", "my-rate", "cannot be the name of a constant"},
           {"rate = 0.5", "a = 'b'\nb = 'c'\nc = 'b'", "is defined in terms of itself"},
           {"0.5", "[[1, 2], [3]]", "rows of a matrix differ in length"},
           {"0.5", "[]", "must be a number, a formula"},
           {"0.5", "'x'", "A constant may use d, T, i"},
           {"0.5", "'eye(100000)'", "formula size is past the limit"},
           {"\"u\"", "'u*rte'", "Did you mean 'rate'?"},
           {"\"u\"", "'u*x'", "the driver is a vector of length 3, but must be a scalar"},
           {"\"u\"", "['u', 'u']", "driver has 2 formulas, but terminal has 1"},
           {"\"u\"", "'dB'", "unknown name 'dB' in the driver"},
           {"\"dB\"", "'sum(dW)*dB'", "unknown name 'dW' in the noise"},
           {"\"x[0]\"", "'0*u'", "unknown name 'u' in the terminal value"},
           {"\"dW\"", "'u*dW'", "unknown name 'u' in the diffusion"},
           {"\"dW\"", "0.2", "must be linear in dW, but has no dW"},
           {"\"dW\"", "'dW + t'", "has a term without dW"},
           {"\"dW\"", "'[dW[:2], 1]'", "has a term without dW"},
           {"\"dW\"", "'dW^2'", "not linear in dW"},
           {"\"dW\"", "'dW[:2]'", "must be a scalar or a vector of length d = 3"},
           {"\"dW\"", "'eye(d)*dW'", "The matrix product is matmul"},
           {"\"dB\"", "'u*(dB + 1)'", "has a term without dB"},
           {"\"dB\"", "'abs(dB)'", "not linear in dB"},
           {"\"dB\"", "'u/dB'", "not linear in dB"},
           {"\"dB\"", "'dot(x, dB)'", "dot product of a vector of length 3 and a scalar"},
           {"terminal", "exact", "neither terminal nor initial"},
           {"driver", "initial", "both terminal and initial"},
           {"low = 0", "low = 2", "is below its low"},
           {"low = 0", "low = [0, 0]", "has 2 numbers, but dim is 3"},
           {"steps = 4", "steps = 4\ngrid = [0, 1]", "both steps and grid"},
           {"steps = 4", "grid = [0, 0.5]", "must run from 0 to the horizon"},
           {"steps = 4", "grid = [0, 0.5, 0.5, 1]", "p.toml:14:17: the grid's times must increase"},
       }) {
    EXPECT_THAT(after_edit(bad.from, bad.to), HasSubstr(bad.message)) << bad.to.substr(0, 40);
  }
}

TEST(Message, IsNotGivenForAnyLinearDiffusion) {
  for (const char* diffusion :
       {"0", "'-(dW*x + sum(dW))/(1 + t)'", "'where(x > 0, dW, 0)'", "'[dW[1], 0, t*dW[0]]'",
        "'matmul(outer(x, x) + eye(d), dW)'", "'cumsum(dW)'", "['dW[0]', 0, 'dW[2]']"}) {
    EXPECT_EQ(after_edit("\"dW\"", diffusion), "(accepted)");
  }
}

TEST(Message, AToleranceThatIsNoShareOfUIsRefusedInPlace) {
  for (const std::string value : {"0", "-1e-3", "1e-30", "1", "[1e-3, 1e-2]"}) {
    EXPECT_THAT(after_edit("steps = 4", "tolerance = " + value),
                testing::AllOf(StartsWith("p.toml:14:"), HasSubstr("the tolerance must be one number")));
  }
}

TEST(Message, OnlyTheDriverMayUseTheGradient) {
  EXPECT_THAT(after_edit(R"("x[0]")", R"("gradient[0]")"), HasSubstr("'gradient'"));
}

}  // namespace
}  // namespace cuspde
