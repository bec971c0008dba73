#include "host/storage/solution_file.hpp"

#include "host/storage/bytes.hpp"
#include "host/storage/safetensors.hpp"
#include "tests/library/tiny.hpp"
#include "tests/storage/reseal.hpp"

namespace cuspde {
namespace {

using testing::HasSubstr;

std::string small_file() {
  const Folder folder;
  solve(arctan(), {.noise = {NoisePath({0, 1}, {0, 1})}, .steps = 1, .iterations = 10, .width = 2})
      .save(folder / "u");
  return contents(folder / "u");
}

std::string replaced(std::string text, const std::string& old, const std::string& with) {
  return text.replace(text.find(old), old.size(), with);
}

TEST(SolutionFile, RestoresEveryValueBitForBit) {
  for (const Recipe recipe : {Recipe::standard, Recipe::paper}) {
    for (const char* name : {"rotation", "burgers"}) {
      const Folder folder;
      Options options = tiny(2, 2);
      options.recipe = recipe;
      options.check = true;
      options.seed = 0xffff'ffff'ffff'fffe;
      const Solution solved = solve(Problem::load(name), options);
      solved.save(folder / "u");
      const Solution loaded = Solution::load(folder / "u");
      EXPECT_EQ(fingerprint(loaded), fingerprint(solved));
      EXPECT_EQ(loaded.warnings(), solved.warnings());
      EXPECT_EQ(loaded.seed(), options.seed);
      loaded.save(folder / "again");
      EXPECT_TRUE(contents(folder / "again") == contents(folder / "u"));
    }
  }
}

TEST(SolutionFile, KeepsTheProblemsOverridesAndAnyName) {
  const Folder folder;
  const std::string name = R"(a "checksum":"0" \ ü)";
  const Problem problem = Problem::parse(arctan().text(), name, {.dim = 3, .constants = {{"s", "1/8"}}});
  const Solution solved = solve(problem, tiny());
  solved.save(folder / "u");
  const Solution loaded = Solution::load(folder / "u");
  EXPECT_EQ(loaded.problem().name(), name);
  EXPECT_EQ(loaded.evaluate(0, 0, problem.centre()).exact, solved.evaluate(0, 0, problem.centre()).exact);
}

TEST(SolutionFile, IsRefusedIfCutAnywhereOrLengthened) {
  const std::string bytes = small_file();
  ASSERT_NO_THROW(decode_solution(bytes));
  for (std::size_t size = 0; size < bytes.size(); size += 7) {
    EXPECT_THAT(message_of([&] { return decode_solution(bytes.substr(0, size)); }), HasSubstr("cut short"));
  }
  EXPECT_THROW(decode_solution(bytes + '\0'), InputError);
}

TEST(SolutionFile, IsRefusedIfAnyByteIsAltered) {
  std::string bytes = small_file();
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    const auto bit = static_cast<char>(1 << at % 8);
    bytes[at] ^= bit;
    EXPECT_THROW(decode_solution(bytes), InputError) << "byte " << at;
    bytes[at] ^= bit;
  }
}

TEST(SolutionFile, ANewerFormatIsRefusedAsSuch) {
  const std::string newer = replaced(small_file(), R"("format_version":"2")", R"("format_version":"3")");
  EXPECT_THAT(message_of([&] { return decode_solution(newer); }), HasSubstr("format version 3"));
}

TEST(SolutionFile, AHeaderThatContradictsTheTensorsIsRefusedDespiteItsChecksum) {
  const std::string bytes = small_file();
  const auto refusal = [&](const std::string& old, const std::string& with) {
    return message_of([&] { return decode_solution(resealed(replaced(bytes, old, with))); });
  };
  EXPECT_THAT(refusal(R"("runs":"1")", R"("runs":"9")"), HasSubstr("wrong shape"));
  EXPECT_THAT(refusal("variable 2 x", "variable 2 y"), HasSubstr("features"));
  EXPECT_THAT(refusal(R"("paths":"1")", R"("paths":"0")"), HasSubstr("'paths'"));
  EXPECT_THAT(refusal("horizon = 1.0", "horizon = 2.0"), HasSubstr("time grid"));
  EXPECT_THAT(refusal(R"("dtype":"F32")", R"("dtype":"F64")"), HasSubstr("size"));
}

TEST(SolutionFile, AnAbsurdCountOfIterationsDoesNotOverflow) {
  std::string bytes = small_file();
  const std::size_t at = read_tensors(bytes).at("steps/iterations").bytes.data() - bytes.data();
  bytes.replace(at, sizeof(double), bytes_of(std::vector{1e190}));
  const Results results = decode_solution(resealed(bytes));
  EXPECT_GT(results.replicas[0].steps[0]->count("iterations"), 0);
}

TEST(SolutionFile, SavingFollowsALinkKeepsPermissionsAndLeavesNoDraft) {
  namespace fs = std::filesystem;
  const Folder folder;
  const auto owner_only = fs::perms::owner_read | fs::perms::owner_write;
  write(folder / "real", "old");
  fs::permissions(folder / "real", owner_only);
  fs::create_symlink("real", folder / "link");
  solve(arctan(), tiny()).save(folder / "link");
  EXPECT_EQ(Solution::load(folder / "real").paths(), 1);
  EXPECT_EQ(fs::status(folder / "real").permissions(), owner_only);
  EXPECT_THAT(folder.names(), testing::UnorderedElementsAre("real", "link"));
}

}  // namespace
}  // namespace cuspde
