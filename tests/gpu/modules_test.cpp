// Where a kernel's code comes from, and what happens when it cannot be had.

#include <fmt/core.h>

#include <fstream>
#include <future>
#include <iterator>

#include "kernels/cuda/compiled_program.hpp"
#include "tests/gpu/generated_test.hpp"
#include "tests/gpu/short_solve.hpp"
#include "tests/kernels/random_tapes.hpp"
#include "tests/simulator/simulator.hpp"

namespace cuspde {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

class KernelCode : public GeneratedTest {
 protected:
  KernelCode() : folder(fs::temp_directory_path() / fmt::format("cuspde-cache-test-{}", getpid())) {
    fs::create_directories(folder);
  }

  void TearDown() override {
    fs::remove_all(folder);
    GeneratedTest::TearDown();
  }

  /// Checks a tape's result, and tells whether the interpreter gave it.
  bool interprets(int instructions = 1) {
    Tape tape{std::vector(instructions, instruction(Op::sin, 1, scratch(0), input(0))), {}, 1};
    tape.instructions.push_back(instruction(Op::add, 1, output(0), scratch(0), parameter(0)));
    const simulator::Trace trace;
    EXPECT_LT(largest_error(run_on_noise(*open(), tape, {1, 1, 3}, 1),
                            run_on_noise(*reference::make_device(), tape, {1, 1, 3}, 1)),
              1e-6);
    return std::ranges::count(trace.calls, "evaluate_kernel", &simulator::Call::name) > 0;
  }

  [[nodiscard]] std::vector<fs::path> files() const { return {fs::directory_iterator(folder), {}}; }

  fs::path folder;

 private:
  /// What the process has kept from other tests is for another version.
  static inline int versions_ = 0;
  Variable version_{"MOCK_NVRTC_MINOR", std::to_string(++versions_).c_str()};
};

TEST_F(KernelCode, WithoutNvrtcTheInterpreterServesAndSaysWhy) {
  for (const auto& [library, cause] : {std::pair{"/no/such/libnvrtc.so", "NVRTC cannot be loaded (/no/such"},
                                       std::pair{"libm.so.6", "has no nvrtcVersion"}}) {
    const Variable compiler("CUSPDE_NVRTC", library);
    EXPECT_TRUE(interprets());
    EXPECT_THAT(take_notes(), ElementsAre(AllOf(HasSubstr("interprets every formula"), HasSubstr(cause))));
  }
  const Variable compiler("CUSPDE_NVRTC", "off");
  EXPECT_TRUE(interprets());
}

TEST_F(KernelCode, ASolveTellsItsUserOnce) {
  const Variable failing("MOCK_NVRTC_FAILS", "1");
  Options options = short_options(Backend::cuda);
  options.steps = options.iterations = 1;
  options.width = 2;
  options.note = listener();
  solve(Problem::load("arctan", {.dim = 1}), options);
  EXPECT_THAT(take_notes(), ElementsAre(testing::EndsWith("error 6 (error: the mock was told to fail)")));
}

TEST_F(KernelCode, AFormulaThatIsTooLargeIsInterpreted) {
  EXPECT_TRUE(interprets(gpu::largest_kernel / 6));
  EXPECT_THAT(take_notes(), ElementsAre(HasSubstr("too large to compile quickly")));
}

TEST_F(KernelCode, AGpuThatNvrtcDoesNotKnowGetsPtx) {
  const simulator::Refit refit({.devices = {120}});
  EXPECT_FALSE(interprets());
  EXPECT_THAT([] { return gpu::Nvrtc(MOCK_NVRTC).recipe(70); },
              testing::ThrowsMessage<DeviceError>(HasSubstr("cannot compile for sm_70")));
}

TEST_F(KernelCode, AFailingCallOfTheDriverIsNamed) {
  const Tape tape{{instruction(Op::cos, 1, output(0), input(0))}, {}, 0};
  const auto work = [&] { return run_on_noise(*open(), tape, {1, 1, 3}, 1); };
  const std::vector<double> right = work();
  const std::vector<simulator::Call> calls = [&] {
    const simulator::Trace trace;
    work();
    return trace.calls;
  }();
  const auto number_of = [&](const char* start) {
    return std::ranges::find_if(calls, [&](const auto& call) { return call.name.starts_with(start); }) -
           calls.begin();
  };
  for (const char* name : {"cuModuleLoadData", "cuModuleGetFunction"}) {
    const simulator::Trace trace(number_of(name));
    EXPECT_EQ(work(), right);
    EXPECT_THAT(take_notes(), ElementsAre(HasSubstr(std::string(name) + " failed")));
  }
  const simulator::Trace trace(number_of("generated"));
  EXPECT_THAT(work, testing::ThrowsMessage<DeviceError>(HasSubstr("cuLaunchKernel failed")));
  EXPECT_EQ(simulator::live_resources(), 0);
}

TEST_F(KernelCode, AProcessCompilesASourceOnceAndADeviceLoadsItOnce) {
  EXPECT_FALSE(interprets());
  {
    const Variable failing("MOCK_NVRTC_FAILS", "1");
    EXPECT_FALSE(interprets());
  }
  const auto device = open();
  const simulator::Trace trace;
  for (const int samples : {1, 100})
    device->load({{instruction(Op::cos, 1, output(0), input(0))}, {}, 0}, 1, samples);
  EXPECT_EQ(std::ranges::count(trace.calls, "cuModuleLoadData", &simulator::Call::name), 1);
}

TEST_F(KernelCode, ACacheThatCannotBeWrittenCostsOnlyANote) {
  // Permissions would not stop root.
  std::ofstream(folder / "file") << "in the way";
  const Variable cache("CUSPDE_CACHE", (folder / "file" / "cache").c_str());
  EXPECT_FALSE(interprets());
  EXPECT_THAT(take_notes(), ElementsAre(AllOf(HasSubstr("cannot be kept in"), HasSubstr("CUSPDE_CACHE"))));
}

TEST_F(KernelCode, ADamagedEntryCountsAsMissingAndIsReplaced) {
  const gpu::DiskCache cache(folder);
  const std::string image("co\0de", 5);
  EXPECT_EQ(cache.find("key"), std::nullopt);
  ASSERT_EQ(cache.keep("key", image), "");
  const fs::path file = files().at(0);
  std::ifstream stream(file, std::ios::binary);
  const std::string whole{std::istreambuf_iterator(stream), {}};
  for (std::size_t place = 0; place < whole.size(); ++place) {
    std::string changed = whole;
    changed[place] ^= 1;
    for (const std::string& damaged : {changed, whole.substr(0, place), whole + whole.substr(place)}) {
      std::ofstream(file, std::ios::binary) << damaged;
      EXPECT_EQ(cache.find("key"), std::nullopt) << place;
    }
  }
  // A whole entry, but another key's.
  fs::remove(file);
  ASSERT_EQ(cache.keep("yek", image), "");
  fs::rename(files().at(0), file);
  EXPECT_EQ(cache.find("key"), std::nullopt);
  ASSERT_EQ(cache.keep("key", image), "");
  EXPECT_EQ(cache.find("key"), image);

  fs::remove(file);
  fs::create_directory(file);
  EXPECT_EQ(cache.find("key"), std::nullopt);
  EXPECT_THAT(cache.keep("key", image), HasSubstr("cannot be kept"));
  EXPECT_THAT(files(), ElementsAre(file));
}

TEST_F(KernelCode, WritersOfOneEntryNeverHideItFromEachOther) {
  const std::string image(100'000, 'x');
  const auto misses = [&] {
    const gpu::DiskCache cache(folder);
    int count = 0;
    for (int round = 0; round < 50; ++round)
      count += !cache.keep("key", image).empty() || cache.find("key") != image;
    return count;
  };
  auto other = std::async(std::launch::async, misses);
  EXPECT_EQ(misses(), 0);
  EXPECT_EQ(other.get(), 0);
  EXPECT_EQ(files().size(), 1U);
}

TEST_F(KernelCode, TheCachesFolderFollowsTheEnvironment) {
  const auto usual = [](const char* named, const char* base, const char* home) {
    const Variable first("CUSPDE_CACHE", named);
    const Variable second("XDG_CACHE_HOME", base);
    const Variable third("HOME", home);
    return gpu::DiskCache::usual_folder().string();
  };
  EXPECT_EQ(usual("/a", "/b", "/c"), "/a");
  EXPECT_EQ(usual("off", "/b", "/c"), "");
  EXPECT_EQ(usual(nullptr, "/b", "/c"), "/b/cuspde");
  EXPECT_EQ(usual("", "relative", "/c"), "/c/.cache/cuspde");
  EXPECT_EQ(usual(nullptr, nullptr, nullptr), "");
}

}  // namespace
}  // namespace cuspde
