#include "host/solver/replica.hpp"

#include <gmock/gmock.h>

#include "host/solver/effort.hpp"

namespace cuspde {
namespace {

class ReplicaLog : public testing::Test {
 protected:
  /// Two steps, from the data to the answer, each marked with the pass.
  void log_steps(double pass) {
    for (const double start : {0.5, 0.0}) {
      Record record{
          .numbers = {{"pass", {pass}}, {"training/rate", {1}}},
          .weights = {{"readout", Weights::zeros(1, 1)}, {"training/readout", Weights::zeros(1, 1)}}};
      record.set_segment({start, start + 0.5});
      replica.append(std::make_shared<Record>(record));
    }
  }

  void log_verdict(Numbers numbers, bool goes_on, std::string failure = {}) {
    Record verdict{.numbers = std::move(numbers), .failure = std::move(failure)};
    if (goes_on) set_next_effort(verdict, {.times = {0, 0.5, 1}});
    replica.append(std::make_shared<Record>(verdict));
  }

  Replica replica{.noise = NoisePath({0, 1}, {0, 0})};
};

TEST_F(ReplicaLog, StepsArePendingUntilAVerdictKeepsThemFromTheAnswerToTheData) {
  log_steps(1);
  EXPECT_EQ(replica.pending().size(), 2);
  EXPECT_TRUE(replica.steps.empty());
  EXPECT_EQ(replica.last_verdict(), nullptr);
  log_verdict({{"kept", {1}}}, true);
  EXPECT_TRUE(replica.pending().empty());
  EXPECT_THAT(times_of(replica.steps), testing::ElementsAre(0, 0.5, 1));
  EXPECT_EQ(replica.passes, 1);
  EXPECT_FALSE(replica.finished);
}

TEST_F(ReplicaLog, WhatServesOnlyTheTrainingIsDroppedFromAKeptPass) {
  log_steps(1);
  log_verdict({{"kept", {1}}, {"training/work", {5}}}, true);
  EXPECT_FALSE(replica.steps[1]->numbers.contains("training/rate"));
  EXPECT_THAT(replica.steps[1]->weights, testing::ElementsAre(testing::Key("readout")));
  EXPECT_THAT(replica.verdict->numbers, testing::ElementsAre(testing::Key("kept")));
  EXPECT_EQ(replica.last_verdict()->number("training/work"), 5);
}

TEST_F(ReplicaLog, TheAnswerIsTheLastPassThatWasKept) {
  for (const double pass : {1, 2, 3}) {
    log_steps(pass);
    log_verdict({{"kept", {pass < 3 ? 1.0 : 0.0}}, {"accuracy", {pass}}}, pass < 3);
  }
  EXPECT_TRUE(replica.finished);
  EXPECT_FALSE(replica.failed());
  EXPECT_EQ(replica.passes, 3);
  ASSERT_EQ(replica.steps.size(), 2);
  EXPECT_EQ(replica.steps[0]->number("pass"), 2);
  EXPECT_EQ(replica.verdict->number("accuracy"), 2);
  EXPECT_TRUE(replica.log.empty());
}

TEST_F(ReplicaLog, AVerdictsShiftGoesToTheAnswersStepAlone) {
  log_steps(1);
  log_verdict({{"kept", {1}}, {"u_shift", {0.25}}}, false);
  EXPECT_EQ(replica.steps[0]->number("u_shift"), 0.25);
  EXPECT_FALSE(replica.steps[1]->numbers.contains("u_shift"));
}

TEST_F(ReplicaLog, EndingWithNoPassToKeepIsAFailureWithItsLastCause) {
  log_verdict({{"kept", {0}}}, true, "first");
  EXPECT_FALSE(replica.failed());
  log_steps(2);
  log_verdict({{"kept", {0}}}, false, "second");
  EXPECT_TRUE(replica.failed());
  EXPECT_EQ(replica.verdict->failure, "second");
}

TEST(Effort, ComesBackWholeFromAVerdict) {
  Record verdict;
  EXPECT_FALSE(next_effort(verdict));
  set_next_effort(
      verdict, {.times = {1, 0.3, 0}, .resolution = 3, .level = 1.5, .repeats = 4, .relief = Relief::peaks});
  const Effort effort = next_effort(verdict).value();
  EXPECT_THAT(effort.times, testing::ElementsAre(1, 0.3, 0));
  EXPECT_EQ(std::tuple(effort.resolution, effort.level, effort.repeats, effort.relief),
            std::tuple(3, 1.5, 4, Relief::peaks));
}

}  // namespace
}  // namespace cuspde
