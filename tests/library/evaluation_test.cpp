#include <cmath>

#include "tests/library/tiny.hpp"

namespace cuspde {
namespace {

std::vector<double> scattered_points(int count, int dim) {
  std::vector<double> points(static_cast<std::size_t>(count) * dim);
  for (std::size_t i = 0; i < points.size(); ++i) points[i] = 0.2 * std::sin(static_cast<double>(i * i));
  return points;
}

/// Each point's numbers, end to end.
std::vector<std::vector<double>> numbers_of(const std::vector<Evaluation>& evaluations) {
  std::vector<std::vector<double>> all;
  for (const auto& [value, z, gradient] : evaluations) {
    std::vector<double>& own = all.emplace_back();
    for (const auto& part : {value.u, value.std.value(), value.error.value(), z, gradient}) {
      own.insert(own.end(), part.begin(), part.end());
    }
  }
  return all;
}

class ManyPoints : public testing::TestWithParam<Recipe> {
 protected:
  static Solution solved() {
    Options options = tiny(2, 2);
    options.recipe = GetParam();
    options.check = true;
    return solve(Problem::load("rotation"), options);
  }

  const Solution solution = solved();
  const Query slopes{.z = true, .gradient = true, .threads = 1};
};

TEST_P(ManyPoints, GiveTheBitsOfSinglePoints) {
  const std::vector<double> points = scattered_points(37, 2);
  for (const double t : {0.0, 0.2, 0.9, 1.0}) {
    const std::vector<Evaluation> many = solution.evaluate_many(1, t, points, slopes);
    ASSERT_EQ(many.size(), 37);
    for (std::size_t n = 0; n < many.size(); ++n) {
      const auto x = std::span(points).subspan(2 * n, 2);
      EXPECT_EQ(many[n].value.u, solution.at(1, t, x)) << t;
      EXPECT_EQ(many[n].z, solution.z_at(1, t, x)) << t;
      EXPECT_EQ(many[n].gradient, solution.gradient_at(1, t, x)) << t;
      EXPECT_EQ(many[n].value.error, solution.evaluate(1, t, x).error) << t;
    }
  }
}

TEST_P(ManyPoints, DependNeitherOnTheirNeighboursNorOnTheirCountNorOnTheThreads) {
  std::vector<double> points = scattered_points(6500, 2);
  const auto all = numbers_of(solution.evaluate_many(0, 0.2, points, slopes));
  for (const int threads : {2, 3}) {
    Query query = slopes;
    query.threads = threads;
    EXPECT_TRUE(numbers_of(solution.evaluate_many(0, 0.2, points, query)) == all) << threads << " threads";
  }
  for (const std::ptrdiff_t count : {1, 15, 17, 64, 257, 1025}) {
    const auto some =
        numbers_of(solution.evaluate_many(0, 0.2, std::span(points).subspan(6, 2 * count), slopes));
    EXPECT_TRUE(some == std::vector(all.begin() + 3, all.begin() + 3 + count)) << count << " points";
  }
  points[0] = points[4] = 1e4;
  EXPECT_EQ(numbers_of(solution.evaluate_many(0, 0.2, std::span(points).first(6), slopes))[1], all[1]);
}

INSTANTIATE_TEST_SUITE_P(Recipes, ManyPoints, testing::Values(Recipe::standard, Recipe::paper),
                         [](const auto& test) { return test.param == Recipe::paper ? "paper" : "default"; });

TEST(Evaluation, OnlyThePointThatIsOutsideIsWarnedOf) {
  const auto values = solve(arctan(), tiny()).evaluate_many(0, 0, std::vector{0.0, 0.0, 30.0, 0.0, 0.1, 0.0});
  EXPECT_THAT(values[0].value.warnings, testing::IsEmpty());
  EXPECT_THAT(values[1].value.warnings, testing::ElementsAre(testing::HasSubstr("outside")));
  EXPECT_THAT(values[2].value.warnings, testing::IsEmpty());
}

TEST(Evaluation, TheGradientIsThatOfUAndZIsItTimesSigma) {
  const Solution solution = solve(Problem::from({.dim = 2,
                                                 .diffusion = "[2*dW[0], 0]",
                                                 .noise = {"sin(u + x[0])*dB"},
                                                 .terminal = {"sin(x[0]) + x[1]^2"},
                                                 .low = {-1},
                                                 .high = {1}}),
                                  tiny());
  constexpr double step = 1.0 / 128;
  for (const double t : {0.0, 0.5, 0.9, 1.0}) {
    const auto u = [&](double a, double b) { return solution.at(0, t, std::vector{0.25 + a, 0.5 + b})[0]; };
    const Evaluation at =
        solution.evaluate_many(0, t, std::vector{0.25, 0.5}, {.z = true, .gradient = true})[0];
    EXPECT_NEAR(at.gradient[0], (u(step, 0) - u(-step, 0)) / (2 * step), 1e-3) << t;
    EXPECT_NEAR(at.gradient[1], (u(0, step) - u(0, -step)) / (2 * step), 1e-3) << t;
    EXPECT_THAT(at.z, testing::ElementsAre(testing::DoubleNear(2 * at.gradient[0], 1e-6), 0)) << t;
  }
}

TEST(Evaluation, NoPointsGiveNoValuesAndABadQueryIsRefusedByName) {
  using testing::HasSubstr;
  const Solution solution = solve(arctan(), tiny());
  EXPECT_TRUE(solution.evaluate_many(0, 0, {}, {.refine = true}).empty());
  const auto refusal = [&](const std::vector<double>& points, const Query& query) {
    return message_of([&] { return solution.evaluate_many(0, 0, points, query); });
  };
  EXPECT_THAT(refusal({0, 0, 0}, {}), HasSubstr("3 numbers"));
  EXPECT_THAT(refusal({0, 0, 0, NAN}, {}), HasSubstr("not finite"));
  EXPECT_THAT(refusal({0, 0}, {.tolerance = 0}), HasSubstr("--tolerance"));
  EXPECT_THAT(refusal({0, 0}, {.effort = -1}), HasSubstr("--effort"));
  EXPECT_THAT(refusal({0, 0}, {.threads = 0}), HasSubstr("--threads"));
  EXPECT_THAT(refusal({0, 0}, {.backend = Backend::cpu, .device = 0}), HasSubstr("--device"));
}

}  // namespace
}  // namespace cuspde
