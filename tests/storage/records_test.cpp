// What a file's records may hold, and what they must.

#include <set>

#include "host/storage/solution_file.hpp"
#include "tests/library/tiny.hpp"

namespace cuspde {
namespace {

class SavedRecords : public testing::Test {
 protected:
  static Solution solved(int width) {
    Options options = tiny();
    options.width = width;
    return solve(Problem::from(
                     {.dim = 2, .diffusion = "dW", .terminal = {"sin(x[0])*x[1]"}, .low = {-1}, .high = {1}}),
                 options);
  }

  void edit(int step, const std::function<void(Record&)>& change) {
    Record record = *steps[step];
    change(record);
    steps[step] = std::make_shared<const Record>(std::move(record));
  }

  [[nodiscard]] Solution reloaded() const {
    write_solution(results, folder / "u");
    return Solution::load(folder / "u");
  }

  const Folder folder;
  const Solution original = solved(4);
  Results results = original.results();
  Steps& steps = results.replicas[0].steps;
  const std::vector<double> x{0.3, -0.6};
};

TEST_F(SavedRecords, OneReplicasStepsMayDifferInWidthAndInParts) {
  const Solution wider = solved(9);
  steps[1] = wider.results().replicas[0].steps[1];
  edit(0, [](Record& record) { record.weights["square"] = {2, 2, {0, 1, 1, 0}}; });
  const Solution mixed = reloaded();
  for (int step = 0; step < 3; ++step)
    EXPECT_TRUE(*mixed.results().replicas[0].steps[step] == *steps[step]) << step;

  const std::vector<double> t = original.grid();
  EXPECT_EQ(mixed.at(0, t[2], x), original.at(0, t[2], x));
  EXPECT_EQ(mixed.at(0, t[1], x), wider.at(0, t[1], x));
  const std::vector<double>& scaling = steps[0]->numbers.at("scaling");
  const double square = (x[0] - scaling[0]) * scaling[2] * (x[1] - scaling[1]) * scaling[3];
  const double first = original.at(0, 0, x)[0] + steps[0]->number("u_scale") * square;
  EXPECT_NEAR(mixed.at(0, 0, x)[0], first, 1e-5);
  EXPECT_NEAR(mixed.at(0, t[1] / 2, x)[0], (first + wider.at(0, t[1], x)[0]) / 2, 1e-5);
}

TEST_F(SavedRecords, ValuesNeedNoDiagnostics) {
  const std::set<std::string> needed{"start",      "end",     "inset",    "features", "linear_at",
                                     "activation", "scaling", "u_offset", "u_scale"};
  for (int step = 0; step < 3; ++step) {
    edit(step, [&](Record& record) {
      EXPECT_GT(
          std::erase_if(record.numbers, [&](const auto& field) { return !needed.contains(field.first); }), 0);
    });
  }
  results.replicas[0].verdict = nullptr;
  const Solution bare = reloaded();
  EXPECT_EQ(fingerprint(bare), fingerprint(original));
  EXPECT_FALSE(bare.accuracy());
  EXPECT_EQ(bare.training(0).size(), 3);
  EXPECT_TRUE(bare.evaluate_many(0, 0, x, {.refine = true, .tolerance = 0.1, .backend = Backend::cpu})[0]
                  .value.error);
}

TEST_F(SavedRecords, AFieldThatThisVersionDoesNotKnowIsKept) {
  edit(1, [](Record& record) { record.numbers["novelty"] = {1, 2, 3}; });
  const Solution loaded = reloaded();
  EXPECT_EQ(fingerprint(loaded), fingerprint(original));
  EXPECT_THAT(loaded.results().replicas[0].steps[1]->numbers.at("novelty"), testing::ElementsAre(1, 2, 3));
}

TEST_F(SavedRecords, AContradictionIsRefusedByName) {
  const std::vector<std::pair<const char*, std::function<void(Record&)>>> faults{
      {"'layer1'", [](Record& r) { r.weights.erase("layer1"); }},
      {"'layer1'", [](Record& r) { r.weights["layer1"] = Weights::zeros(4, 999); }},
      {"'layer2'", [](Record& r) { r.weights["layer2"] = Weights::zeros(4, 4); }},
      {"'readout'", [](Record& r) { r.weights["readout"] = Weights::zeros(1, 4); }},
      {"'readout'",
       [](Record& r) { r.weights["readout"] = Weights::zeros(2, r.weights["readout"].columns); }},
      {"'square'", [](Record& r) { r.weights["square"] = Weights::zeros(3, 3); }},
      {"'v/layer1'", [](Record& r) { r.weights["v/readout"] = Weights::zeros(2, 5); }},
      {"'scaling'", [](Record& r) { r.numbers["scaling"].pop_back(); }},
      {"'u_scale'", [](Record& r) { r.numbers.erase("u_scale"); }},
      {"'u_shift'", [](Record& r) { r.numbers["u_shift"] = {1, 2}; }},
      {"'features'", [](Record& r) { r.numbers["features"] = {99}; }},
      {"'activation'", [](Record& r) { r.numbers["activation"] = {99}; }},
      {"'linear_at'", [](Record& r) { r.numbers["linear_at"] = {999}; }},
      {"'x_high'", [](Record& r) { r.numbers.erase("x_high"); }},
      {"time grid", [](Record& r) { r.numbers["end"] = {0.5}; }}};
  const SharedRecord sound = steps[1];
  for (const auto& [name, fault] : faults) {
    edit(1, fault);
    EXPECT_THAT(message_of([&] { return reloaded(); }), testing::HasSubstr(name));
    steps[1] = sound;
  }
}

TEST_F(SavedRecords, StepsThatStopShortOfTheDataOrAreAbsentAreRefused) {
  steps.pop_back();
  EXPECT_THAT(message_of([&] { return reloaded(); }), testing::HasSubstr("time grid"));
  steps.clear();
  EXPECT_THAT(message_of([&] { return reloaded(); }), testing::HasSubstr("'step_counts'"));
}

}  // namespace
}  // namespace cuspde
