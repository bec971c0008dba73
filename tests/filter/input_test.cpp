// Model files and tables of observations.

#include "tests/filter/models.hpp"

namespace cuspde {
namespace {

using testing::HasSubstr;

TEST(FilterInput, ABadModelIsRefusedWithItsCause) {
  const std::string prior = "prior_mean = 0\nprior_std = 1\n";
  const std::string signal = "diffusion = 'dW'\n" + prior;
  const std::string observed = signal + "[observation]\n";
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {prior, "'diffusion' is missing"},
           {signal + "drfit = 'x'", "drift"},
           {signal + "std = 1", "It belongs under [observation]"},
           {signal + "log_prior = '-dot(x, x)'", "has both"},
           {signal + "drift = '[1, 2, 3]'", "3 elements"},
           {signal + "drift = 'sign(x)'", "may not jump"},
           {signal + "[equation]", "this is a problem file"},
           {prior + "diffusion = 'dW^2'", "linear in dW"},
           {"diffusion = 'dW'\nprior_mean = 0\nprior_std = 0", "prior_std must be positive"},
           {"diffusion = 'dW'\nlog_prior = '-x^2'", "must be a scalar"},
           {"diffusion = 'dW'\nlog_prior = '-x[0]^2'", "must fall off"},
           {observed + "mean = 'x'", "'std' is missing"},
           {observed + "mean = 'x'\nstd = -1", "std must be positive"},
           {observed + "mean = 'x'\nstd = 'exp(x)'\ncontinuous = true", "cannot depend on x"},
           {observed + "log_likelihood = 'dot(x, y)'\ncontinuous = true", "needs mean and std"}}) {
    const std::string& rest = text;
    EXPECT_THAT(message_of([&] { return filter_of(model_of(2, rest), 0.2); }), HasSubstr(cause)) << text;
  }
  EXPECT_THAT(message_of([] { return filter_of(relaxing(1), 1e-4); }), HasSubstr("from 0.001 to 0.5"));
}

TEST(FilterInput, WhatTheModelCannotTakeIsRefused) {
  Filter unobserved =
      filter_of(model_of(1, "drift = 'x^2'\ndiffusion = 'dW'\nprior_mean = 5\nprior_std = 0.1"), 0.2);
  EXPECT_THAT(message_of([&] { return unobserved.observe(1, std::array{0.0}); }),
              HasSubstr("no [observation]"));
  EXPECT_THROW(static_cast<void>(unobserved.predict(1)), SolveError);
  Filter joint = filter_of(relaxing(2, "log_likelihood = '-(y[0]*y[1] - x[0])^2'"), 0.2);
  EXPECT_THAT(message_of([&] { return joint.observe(1, std::array{1.0, missing}); }),
              HasSubstr("which terms"));
}

std::string shown(const Observation& row) {
  return fmt::format("{}:{},{};", row.t, row.y.at(0), row.y.at(1));
}

TEST(FilterInput, TablesAndStreamsAreReadAlikeHoweverTheyWereSaved) {
  const Folder folder;
  for (const std::string text :
       {"0,3,4\n0.5,1,\n1,,2.5\n", "day,a,b\r\n0,3,4\r\n0.5,1,NA\r\n1,NaN,2.5\r\n",
        "\xEF\xBB\xBFZeit;a;b\n0;3;4\n0,5;1;\n1;;2,5\n", "Readings\n\nt\ta\tb\n0\t3\t4\n0.5\t1\t\n1\t\t2.5",
        "# a comment\n0 3 4\n0.5 1 nan\n1 NA 2.5\n"}) {
    for (const std::optional<int> values : {std::optional(2), std::optional<int>()}) {
      write(folder / "rows", text);
      std::string loaded;
      for (const Observation& row : load_observations(
               folder / "rows", values, [](const std::string& doubt) { ADD_FAILURE() << doubt; }))
        loaded += shown(row);
      EXPECT_EQ(loaded, "0:3,4;0.5:1,nan;1:nan,2.5;") << text;
      std::string streamed;
      std::istringstream lines(text);
      stream_observations(lines, "rows", values, [&](const Observation& row) { streamed += shown(row); });
      EXPECT_EQ(streamed, loaded) << text;
    }
  }
}

TEST(FilterInput, ABadRowIsNamed) {
  const Folder folder;
  for (const auto& [text, cause] :
       {std::pair{"1,0,0\n3,0,0\n2,0,0\n", "rows:3: in row 3, the time 2 is not later"},
        {"1,0,0\n2,0\n", "rows:2"},
        {"1,0,0\n2,0,high\n", "high"},
        {"1,0,0\nNaN,0,0\n", "the time is missing"}}) {
    write(folder / "rows", text);
    EXPECT_THAT(message_of([&] { return load_observations(folder / "rows", 2, [](const std::string&) {}); }),
                HasSubstr(cause));
  }
}

}  // namespace
}  // namespace cuspde
