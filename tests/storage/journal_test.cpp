#include <sys/stat.h>

#include "tests/library/tiny.hpp"

namespace cuspde {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

/// Two paths with a check: 2 x (3 + 6) steps.
class Resuming : public testing::Test {
 protected:
  static constexpr int steps = 18;

  Resuming() {
    options.check = true;
    options.save = folder / "u";
  }

  void cancel_after(int count) {
    Options cancelling = options;
    cancelling.progress = [&](const Progress& progress) { return progress.steps_done < count; };
    EXPECT_THROW(solve(arctan(), cancelling), Cancelled);
  }

  /// Resumes, and returns the number of steps that did not have to be solved again.
  std::int64_t resume(const Problem& problem = arctan()) {
    Options resuming = options;
    resuming.resume = true;
    std::optional<std::int64_t> kept;
    resuming.progress = [&](const Progress& progress) {
      kept = kept.value_or(progress.steps_done);
      return true;
    };
    solve(problem, resuming);
    return kept.value();
  }

  std::string uninterrupted(const Problem& problem = arctan()) {
    solve(problem, options);
    std::string bytes = contents(options.save);
    std::filesystem::remove(options.save);
    return bytes;
  }

  const Folder folder;
  Options options = tiny(2);
  const std::filesystem::path journal = folder / "u.journal";
};

TEST_F(Resuming, AfterAnyStepKeepsTheWorkAndGivesTheSameFile) {
  for (const Recipe recipe : {Recipe::standard, Recipe::paper}) {
    options.recipe = recipe;
    const std::string expected = uninterrupted();
    for (const int count : {0, 1, 2, 5, 11, steps}) {
      cancel_after(count);
      EXPECT_THAT(folder.names(), ElementsAre("u.journal"));
      EXPECT_EQ(resume(), count);
      EXPECT_TRUE(contents(options.save) == expected) << "after " << count << " steps";
      EXPECT_THAT(folder.names(), ElementsAre("u"));
      std::filesystem::remove(options.save);
    }
  }
}

TEST_F(Resuming, InTheMiddleOfASecondPassGivesTheSameFile) {
  options = in_several_passes();
  options.save = folder / "u";
  const std::string expected = uninterrupted(drifting_waves());
  Options cancelling = options;
  cancelling.progress = [&](const Progress& progress) {
    if (progress.steps_done <= *options.steps) return true;
    EXPECT_THAT(progress.activity, HasSubstr("pass 2"));
    return false;
  };
  EXPECT_THROW(solve(drifting_waves(), cancelling), Cancelled);
  EXPECT_EQ(resume(drifting_waves()), *options.steps + 1);
  EXPECT_TRUE(contents(options.save) == expected);
}

TEST_F(Resuming, SurvivesAJournalThatIsCutOrDamaged) {
  const std::string expected = uninterrupted();
  cancel_after(10);
  const std::string whole = contents(journal);
  std::string flipped = whole;
  flipped[whole.size() / 2] ^= 1;
  for (const std::string& left :
       {whole.substr(0, 3), whole.substr(0, 100), whole.substr(0, whole.size() - 1), flipped}) {
    write(journal, left);
    EXPECT_LT(resume(), 10);
    EXPECT_TRUE(contents(options.save) == expected);
    std::filesystem::remove(options.save);
  }
}

TEST_F(Resuming, CanItselfBeInterrupted) {
  const std::string expected = uninterrupted();
  cancel_after(3);
  write(journal, contents(journal) + "half an entry");
  options.resume = true;
  cancel_after(7);
  EXPECT_EQ(resume(), 7);
  EXPECT_TRUE(contents(options.save) == expected);
}

TEST_F(Resuming, StartsAfreshWithNothingSavedAndDoesNothingOnceFinished) {
  EXPECT_EQ(resume(), 0);
  const std::string finished = contents(options.save);
  EXPECT_EQ(resume(), steps);
  EXPECT_TRUE(contents(options.save) == finished);
  EXPECT_THAT(folder.names(), ElementsAre("u"));
}

TEST_F(Resuming, RefusesAnotherSolvesWorkAndLeavesItAlone) {
  const auto refuses_others = [&](const std::filesystem::path& file) {
    const std::string before = contents(file);
    const auto refusal = [&](const Problem& problem) { return message_of([&] { return resume(problem); }); };
    EXPECT_THAT(refusal(Problem::load("burgers")), HasSubstr("another problem"));
    EXPECT_THAT(refusal(Problem::load("arctan", {.dim = 3})), HasSubstr("dim 2, not 3"));
    EXPECT_THAT(refusal(Problem::load("arctan", {.dim = 2, .constants = {{"s", "1"}}})),
                HasSubstr("s none, not 1"));
    const Options same = options;
    options.seed = 7;
    EXPECT_THAT(refusal(arctan()), HasSubstr("seed 1, not 7"));
    options = same;
    options.tolerance = 0.25;
    EXPECT_THAT(refusal(arctan()), HasSubstr("tolerance none, not 0.25"));
    options = same;
    options.effort = 2;
    EXPECT_THAT(refusal(arctan()), HasSubstr("effort none, not 2"));
    options = same;
    options.noise.assign(2, NoisePath({0, 1}, {0, 1}));
    EXPECT_THAT(refusal(arctan()), HasSubstr("other noise paths"));
    options = same;
    EXPECT_TRUE(contents(file) == before);
    EXPECT_THAT(folder.names(), ElementsAre(file.filename()));
  };
  cancel_after(4);
  refuses_others(journal);
  EXPECT_EQ(resume(), 4);
  refuses_others(options.save);
}

TEST_F(Resuming, AnEarlierFileSurvivesUntilTheNewSolveIsWhole) {
  solve(Problem::load("burgers"), options);
  const std::string earlier = contents(options.save);
  const Problem undefined =
      Problem::from({.diffusion = "dW", .terminal = {"log(x)"}, .low = {-1}, .high = {1}});
  EXPECT_THROW(solve(undefined, options), SolveError);
  EXPECT_THAT(folder.names(), ElementsAre("u"));
  cancel_after(4);
  EXPECT_TRUE(contents(options.save) == earlier);
  EXPECT_EQ(resume(), 4);
  EXPECT_EQ(Solution::load(options.save).problem().name(), "arctan");
}

TEST_F(Resuming, ForgettingToSetsTheWorkAsideAndSaysSo) {
  cancel_after(9);
  std::string notes;
  options.note = [&](const std::string& note) { notes += note; };
  cancel_after(1);
  EXPECT_THAT(notes, HasSubstr("u.journal.old"));
  std::filesystem::rename(folder / "u.journal.old", journal);
  EXPECT_EQ(resume(), 9);
}

TEST_F(Resuming, TwoSolvesCannotShareAFile) {
  Options first = options;
  first.progress = [&](const Progress&) {
    EXPECT_THAT(message_of([&] { return solve(arctan(), options); }), HasSubstr("another solve"));
    return true;
  };
  solve(arctan(), first);
  EXPECT_EQ(Solution::load(options.save).paths(), 2);
}

TEST_F(Resuming, ABadDestinationIsRefusedBeforeAnyWork) {
  options.progress = [](const Progress&) { return false; };
  const auto refusal = [&](const std::filesystem::path& file) {
    options.save = file;
    return message_of([&] { return solve(arctan(), options); });
  };
  ASSERT_EQ(mkfifo((folder / "pipe").c_str(), 0600), 0);
  EXPECT_THAT(refusal(folder / "missing/u"), HasSubstr("no folder"));
  EXPECT_THAT(refusal(folder / ""), HasSubstr("folder"));
  EXPECT_THAT(refusal(folder / "pipe"), HasSubstr("ordinary file"));
  EXPECT_THAT(refusal(folder / std::string(300, 'n')), HasSubstr("too long"));
}

}  // namespace
}  // namespace cuspde
