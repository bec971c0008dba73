// The catalog's kernels, in the simulator and in the real NVRTC.

#include <fmt/core.h>

#include <map>
#include <regex>

#include "kernels/cuda/nvrtc.hpp"
#include "kernels/cuda/prelude.hpp"
#include "tests/gpu/generated_test.hpp"
#include "tests/gpu/short_solve.hpp"
#include "tests/kernels/device_test.hpp"
#include "tests/simulator/simulator.hpp"

namespace cuspde {
namespace {

/// Of each source, all of which are one program. None may spill.
std::vector<int> registers_of(const gpu::Nvrtc& nvrtc, const std::vector<std::string>& sources,
                              int architecture) {
  std::string program(gpu::kernel_prelude);
  for (std::size_t index = 0; index < sources.size(); ++index)
    program +=
        fmt::format("#define {0} k{1}\n{2}\n#undef {0}\n", gpu::generated_kernel_name, index, sources[index]);
  const gpu::Nvrtc::Output output = nvrtc.compile(program, architecture);
  EXPECT_THAT(output.image, testing::StartsWith("\177ELF"));
  std::vector<int> registers(sources.size());
  const std::regex report(R"(properties for k(\d+)\n.* (\d+) bytes spill stores.*\n.*Used (\d+) registers)");
  for (std::sregex_iterator found(output.log.begin(), output.log.end(), report), end; found != end; ++found) {
    EXPECT_EQ(found->str(2), "0") << "bytes spilled on sm_" << architecture << " by kernel " << found->str(1);
    registers.at(std::stoi(found->str(1))) = std::stoi(found->str(3));
  }
  EXPECT_THAT(registers, testing::Each(testing::Gt(0))) << output.log;
  // The functions that they call.
  EXPECT_FALSE(std::regex_search(output.log, std::regex(R"([1-9]\d* bytes spill)")));
  return registers;
}

class Nvrtc : public GeneratedTest {
 protected:
  Solution solve_on_gpu(const Problem& problem, Options options) {
    options.backend = Backend::cuda;
    options.note = listener();
    return solve(problem, options);
  }

  /// Once in a process.
  void solve_catalog() {
    static bool done = false;
    if (std::exchange(done, true)) return;
    for (const CatalogEntry& entry : catalog()) {
      const Problem problem = Problem::load(entry.name);
      const Options options{.steps = 2, .iterations = 4, .backend = Backend::cpu, .effort = 1e-3};
      const Solution wanted = solve(problem, options);
      const Solution got = solve_on_gpu(problem, options);
      EXPECT_LT(largest_error(answers(got), answers(wanted), 1e-3), 1e-3) << entry.name;
      // The measurement has kernels of its own. Like the answers, it is a share of u.
      EXPECT_NEAR(got.accuracy().value_or(-1), wanted.accuracy().value_or(1), 1e-3) << entry.name;
    }
  }

  static std::optional<gpu::Nvrtc> real() {
    if (!std::filesystem::exists(REAL_NVRTC)) return std::nullopt;
    return gpu::Nvrtc(REAL_NVRTC);
  }
};

TEST_F(Nvrtc, TheCatalogsSolvesAgreeWithTheCpu) { solve_catalog(); }

TEST_F(Nvrtc, TheCatalogCompilesWithNoSpillForTheOldestAndTheNewestGpu) {
  const std::optional<gpu::Nvrtc> nvrtc = real();
  if (!nvrtc) GTEST_SKIP() << "this toolkit has no NVRTC";
  solve_catalog();
  const std::vector<std::string> sources = simulator::generated_sources();
  ASSERT_GT(sources.size(), catalog().size());
  const std::vector<int>& known = nvrtc->architectures();
  for (const int architecture : {std::max(known.front(), 70), known.back()}) {
    fmt::print("sm_{}: {} kernels, with at most {} registers\n", architecture, sources.size(),
               std::ranges::max(registers_of(*nvrtc, sources, architecture)));
  }
  EXPECT_THAT(nvrtc->compile(std::string(gpu::kernel_prelude) + sources[0], known.back() + 10).image,
              testing::HasSubstr(fmt::format(".entry {}(", gpu::generated_kernel_name)));
}

// For docs/gpu.md. It only prints, and is too slow for every run.
TEST_F(Nvrtc, DISABLED_CountsOfADefaultSolve) {
  const simulator::Trace trace;
  const simulator::Counts before = simulator::counts();
  const Solution solution = solve_on_gpu(Problem::load("arctan", {.dim = 5}), {});
  const simulator::Counts after = simulator::counts();
  std::map<std::string, std::array<int, 3>> counts;
  std::vector<std::string> last_graph;
  bool capturing = false;
  for (const simulator::Call& call : trace.calls) {
    if (call.name.ends_with("Capture")) capturing = call.name == "cudaStreamBeginCapture";
    if (!capturing) ++counts[call.name][0];
    for (const std::string& node : call.nodes) ++counts[node][1];
    if (!call.nodes.empty()) last_graph = call.nodes;
  }
  for (const std::string& node : last_graph) ++counts[node][2];
  const std::vector<int> registers = registers_of(gpu::Nvrtc(REAL_NVRTC), simulator::generated_sources(), 80);
  fmt::print("{} steps, {} kernels, {} launches, {} synchronisations\n", solution.training(0, 0).size(),
             registers.size(), after.launches - before.launches,
             after.synchronisations - before.synchronisations);
  fmt::print("{:<40}{:>10}{:>10}{:>10}{:>10}\n", "", "alone", "in graphs", "in one", "registers");
  for (const auto& [name, count] : counts) {
    fmt::print("{:<40}{:>10}{:>10}{:>10}", name, count[0], count[1], count[2]);
    if (name.starts_with("generated ")) fmt::print("{:>10}", registers.at(std::stoi(name.substr(10))));
    fmt::print("\n");
  }
  EXPECT_LT(solution.accuracy(), 1e-3);
}

}  // namespace
}  // namespace cuspde
