#include <fmt/core.h>

#include <iomanip>

#include "tests/library/tiny.hpp"

namespace cuspde {
namespace {

std::string as_keywords(std::string_view message) {
  return reword(message,
                [](const OptionName& option) { return fmt::format("{}={}", option.name, option.choice); });
}

TEST(Reword, GivesEachOptionWithItsChoiceToTheFrontEnd) {
  EXPECT_EQ(as_keywords("--steps is low; raise --effort (--width too)."),
            "steps= is low; raise effort= (width= too).");
  EXPECT_EQ(as_keywords("Use --predictor flow, or --recipe paper"), "Use predictor=flow, or recipe=paper");
  EXPECT_EQ(as_keywords("--backend names none"), "backend= names none");
}

TEST(Reword, LeavesOtherDashesAlone) {
  for (const char* text : {"", "--", "a -- b", "my--steps.csv", "--stepsize", "--unknown flow", "x - -1"}) {
    EXPECT_EQ(as_keywords(text), text);
  }
}

/// What stands between double quotes in the library's sources, with each one's file.
std::vector<std::pair<std::string, std::string>> library_literals() {
  std::vector<std::pair<std::string, std::string>> literals;
  for (const char* folder : {"/host", "/kernels"}) {
    for (const auto& entry :
         std::filesystem::recursive_directory_iterator(CUSPDE_SOURCES + std::string(folder))) {
      if (!entry.is_regular_file() || entry.path().parent_path().filename() == "cli") continue;
      std::ifstream file(entry.path());
      for (std::string line; std::getline(file, line);) {
        std::istringstream rest(line);
        for (std::string text; std::getline(rest, text, '"') && rest.unget() >> std::quoted(text);) {
          literals.emplace_back(text, entry.path().filename());
        }
      }
    }
  }
  return literals;
}

TEST(Reword, KnowsEveryOptionThatTheLibrarysMessagesName) {
  const auto names_an_option = testing::ContainsRegex("--[a-z]");
  int naming = 0;
  for (const auto& [text, file] : library_literals()) {
    // Slurm's commands and NVRTC have their own options.
    if (text.find("--") == std::string::npos || text.find("`srun --") != std::string::npos) continue;
    if (file == "nvrtc.cpp" && text.starts_with("--")) continue;
    ++naming;
    EXPECT_THAT(as_keywords(text), testing::Not(names_an_option)) << file;
  }
  EXPECT_GT(naming, 20);
}

TEST(Reword, KnowsTheOptionsThatARefusalOfARangeNames) {
  for (const Options& options : {Options{.paths = 0},
                                 {.runs = 0},
                                 {.steps = 0},
                                 {.iterations = 0},
                                 {.width = 0},
                                 {.batch = 0},
                                 {.threads = 0}}) {
    EXPECT_THAT(as_keywords(message_of([&] { return solve(arctan(), options); })),
                testing::ContainsRegex("^[a-z]+= must be from"));
  }
}

}  // namespace
}  // namespace cuspde
