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
      const Options options = short_options(Backend::cpu);
      EXPECT_LT(
          largest_error(answers(solve_on_gpu(problem, options)), answers(solve(problem, options)), 1e-3),
          1e-3)
          << entry.name;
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

// It prints the counts of docs/gpu.md.
TEST_F(Nvrtc, DISABLED_CountsOfTheDefaultRecipe) {
  const gpu::Nvrtc nvrtc = real().value();
  const simulator::Trace trace;
  const Solution solution = solve_on_gpu(Problem::load("arctan", {.dim = 5}), {.steps = 4, .effort = 1e-3});
  std::map<std::string, int> counts;
  std::vector<std::string> last_graph;
  for (const simulator::Call& call : trace.calls) {
    ++counts[call.name];
    if (!call.nodes.empty()) last_graph = call.nodes;
    for (const std::string& node : call.nodes) ++counts[node + ", in graphs"];
  }
  const std::vector<int> registers = registers_of(nvrtc, simulator::generated_sources(), 80);
  for (const auto& [name, count] : counts) {
    fmt::print("{:<44}{:>8}", name, count);
    if (name.starts_with("generated"))
      fmt::print("{:>6} registers", registers.at(std::stoi(name.substr(10))));
    fmt::print("\n");
  }
  EXPECT_FALSE(last_graph.empty());
}

}  // namespace
}  // namespace cuspde
