// A filter over time: long runs, saved files, refusals and warnings.

#include <malloc.h>

#include "host/filter/warnings.hpp"
#include "tests/filter/models.hpp"

namespace cuspde {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;

std::string saved(const Filter& filter) {
  const Folder folder;
  filter.save(folder / "filter");
  return contents(folder / "filter");
}

TEST(FilterOnline, TwoThousandUpdatesHoldTheirAccuracyAndTheirMemory) {
  constexpr int d = 10;
  Filter filter = filter_of(relaxing(d), 0.05);
  std::vector<Kalman> exact(d);
  double worst = 0;
  std::size_t early_heap = 0;
  for (int n = 1; n <= 2000; ++n) {
    std::vector<double> y(d);
    for (int i = 0; i < d; ++i) y[i] = 0.7 * std::sin(0.1 * n + i) + 0.5 * std::sin(n * (1.7 + i));
    const Posterior posterior = filter.update(0.02 * n, y);
    for (int i = 0; i < d; ++i) {
      exact[i].update(0.02 * n, y[i]);
      worst = std::max(worst, error_of(posterior, i, exact[i].mean, exact[i].variance));
    }
    if (n == 100) early_heap = mallinfo2().uordblks;
  }
  EXPECT_LT(worst, 0.01);
  EXPECT_LT(mallinfo2().uordblks, early_heap + 50'000);
  EXPECT_THAT(filter.warnings(), IsEmpty());
}

TEST(FilterOnline, ASavedFilterGoesOnExactlyAndAForecastChangesNothing) {
  const Folder folder;
  for (const StateSpaceModel& model :
       {double_wells(2), relaxing(2, "continuous = true\nmean = 'x'\nstd = 1")}) {
    Filter straight = filter_of(model, 0.1);
    straight.save(folder / "filter");
    for (const double t : {0.0, 0.2, 0.3, 0.6}) {
      const std::array y{t == 0.2 ? missing : t, 0.5 - t};
      Filter resumed = Filter::load(folder / "filter", model, {.backend = Backend::cpu});
      static_cast<void>(resumed.predict(t + 0.1).sample(10));
      const Posterior got = resumed.update(t, y);
      const Posterior wanted = straight.update(t, y);
      EXPECT_EQ(got.mean(), wanted.mean());
      EXPECT_EQ(got.covariance(), wanted.covariance());
      EXPECT_EQ(got.log_likelihood(), wanted.log_likelihood());
      resumed.save(folder / "filter");
    }
    EXPECT_TRUE(contents(folder / "filter") == saved(straight));
  }
}

TEST(FilterOnline, AFileThatIsDamagedOrOfAnotherFilterIsRefused) {
  const Folder folder;
  const std::filesystem::path file = folder / "filter";
  filter_of(relaxing(1)).save(file);
  EXPECT_THAT(message_of([&] { return Filter::load(file, relaxing(2)); }), HasSubstr("another model"));
  EXPECT_THAT(message_of([&] { return Filter::load(file, {.tolerance = 0.1}); }), HasSubstr("cannot change"));
  std::string bytes = contents(file);
  bytes[bytes.size() / 2] ^= 1;
  write(file, bytes);
  EXPECT_THAT(message_of([&] { return Filter::load(file); }), HasSubstr("damaged"));
  write(file, bytes.substr(0, bytes.size() / 2));
  EXPECT_THAT(message_of([&] { return Filter::load(file); }), HasSubstr("cannot go on from"));
  solve(arctan(), tiny()).save(file);
  EXPECT_THAT(message_of([&] { return Filter::load(file); }), HasSubstr("not saved by a filter"));
}

TEST(FilterOnline, ARefusedOrStoppedObservationLeavesItAsItWas) {
  int polls_left = -1;
  Filter filter(relaxing(1, "log_likelihood = 'log(y[0]) - (y[0] - x[0])^2'"),
                {.backend = Backend::cpu, .progress = [&](double /*t*/) { return polls_left-- != 0; }});
  filter.observe(0.2, std::array{1.0});
  Filter undisturbed = filter;
  const auto refusal = [&](double t, const std::vector<double>& y) {
    return message_of([&] { return filter.update(t, y); });
  };
  EXPECT_THAT(refusal(0.1, {1}), HasSubstr("not later than the last"));
  EXPECT_THAT(refusal(0.2, {1}), HasSubstr("not later than the last"));
  EXPECT_THAT(refusal(missing, {1}), HasSubstr("must be finite"));
  EXPECT_THAT(refusal(0.3, {1, 2}), HasSubstr("has 2 values, but needs 1"));
  EXPECT_THAT(refusal(0.3, {HUGE_VAL}), HasSubstr("beyond 1e30"));
  EXPECT_THAT(refusal(0.3, {-1}), HasSubstr("impossible under the model"));
  EXPECT_THAT(message_of([&] { return filter.predict(0.1); }), HasSubstr("has reached t = 0.2"));
  polls_left = 5;
  EXPECT_THROW(filter.observe(0.3, std::array{1.0}), Cancelled);
  filter.observe(0.4, std::array{0.5});
  undisturbed.observe(0.4, std::array{0.5});
  EXPECT_TRUE(saved(filter) == saved(undisturbed));
}

TEST(FilterWarnings, AnOutlierIsUsedAndNamed) {
  Filter filter = filter_of(relaxing(1));
  EXPECT_THAT(filter.observe(0.1, std::array{4.0}), IsEmpty());
  const Posterior posterior = filter.update(0.2, std::array{-9.0});
  EXPECT_THAT(posterior.warnings(), Contains(HasSubstr("at t = 0.2 is all but impossible")));
  EXPECT_EQ(filter.warnings(), posterior.warnings());
  Kalman exact;
  exact.update(0.1, 4);
  exact.update(0.2, -9);
  EXPECT_LT(error_of(posterior, 0, exact.mean, exact.variance), 0.05);
}

TEST(FilterWarnings, ALawThatShrinksTowardsTwoPointsIsNotGivenSilently) {
  const Filter filter = filter_of(
      model_of(1, "drift = 'x - x^3'\ndiffusion = '0*dW'\nprior_mean = 0.3\nprior_std = 0.5"), 0.05);
  EXPECT_THAT(filter.predict(0.3).warnings(), IsEmpty());
  EXPECT_THAT(filter.predict(2.4).warnings(), testing::Not(IsEmpty()));
}

TEST(FilterWarnings, ANetworkThatStraysFromTheSamplesOrItsTargetsIsNamed) {
  using filtering::Square;
  using filtering::Vector;
  const auto doubts = [](double mean, double variance, double misfit) {
    filtering::Warnings warnings;
    const filtering::Sizes sizes(1, 0.01, false);
    check_agreement({Vector::Constant(1, mean), Square::Constant(1, 1, variance)},
                    {Vector::Zero(1), Square::Constant(1, 1, 4)}, sizes.cloud, sizes, 1, warnings);
    check_misfit(misfit, sizes, 1, warnings);
    return warnings;
  };
  EXPECT_THAT(doubts(0.1, 4.2, 0.1), IsEmpty());
  EXPECT_THAT(doubts(0.4, 4, 0.1), Contains(HasSubstr("moments are 0.20 standard deviations")));
  EXPECT_THAT(doubts(0, 1, 0.1), Contains(HasSubstr("moments are 0.50 standard deviations")));
  EXPECT_THAT(doubts(0, 4, 0.6), Contains(HasSubstr("missed 60%")));
}

TEST(FilterWarnings, ModesThatTheSamplesDoNotCrossAreNamed) {
  Filter filter = filter_of(relaxing(8, "mean = 'x^2'\nstd = 0.1"), 0.05);
  EXPECT_THAT(filter.update(0, std::vector(8, 1.0)).warnings(), Contains(HasSubstr("have not converged")));
}

TEST(FilterWarnings, ASpreadBelowSinglePrecisionIsNamed) {
  const Filter filter = filter_of(model_of(1, "diffusion = 'dW'\nprior_mean = 1e6\nprior_std = 1"));
  EXPECT_THAT(filter.warnings(), Contains(HasSubstr("single precision")));
}

}  // namespace
}  // namespace cuspde
