#include "tests/kernels/device_test.hpp"

#include <hwy/targets.h>

#include <cmath>
#include <cstdlib>
#include <string>

#include "host/gpu/gpus.hpp"
#include "kernels/cpu/cpu_device.hpp"

namespace cuspde {

void DeviceTest::SetUp() {
  const char* variable = std::getenv("CUSPDE_TEST_DEVICE");
  const std::string name = variable != nullptr ? variable : "cpu";
  if (name == "gpu" || name.starts_with("simulator")) {
    const GpuSurvey survey = find_gpus();
    if (name == "gpu" && survey.gpus.empty()) GTEST_SKIP() << survey.why_none;
    ASSERT_FALSE(survey.gpus.empty()) << survey.why_none;
    ASSERT_EQ(survey.gpus[0].simulated, name.starts_with("simulator"));
    on_hardware_ = name == "gpu";
    setenv("CUSPDE_CACHE", "off", 0);
    // Otherwise the interpreter would pass for a generated kernel.
    device_ = open_gpu(survey.gpus[0].index, std::nullopt,
                       {.note = [](const std::string& note) { ADD_FAILURE() << note; }});
    return;
  }
  hwy::SetSupportedTargetsForTest(0);
  if (name == "avx2") {
    if ((hwy::SupportedTargets() & HWY_AVX2) == 0) GTEST_SKIP() << "this processor has no AVX2";
    hwy::SetSupportedTargetsForTest(HWY_AVX2);
    ASSERT_EQ(cpu_instruction_set(), "AVX2");
  } else if (name == "baseline") {
    hwy::SetSupportedTargetsForTest(HWY_STATIC_TARGET);
  } else {
    ASSERT_EQ(name, "cpu");
  }
  device_ = make_cpu_device();
}

Numbers joined(const std::vector<Numbers>& parts) {
  Numbers all;
  for (const Numbers& part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

TEST_F(DeviceTest, NoComparisonPassesWithANaNOrWithNothing) {
  const Numbers nan{1, NAN};
  EXPECT_EQ(largest_error(nan, nan), INFINITY);
  EXPECT_EQ(largest_error(Numbers{1, 2}, nan), INFINITY);
  EXPECT_EQ(largest_error(Numbers{}, Numbers{}), INFINITY);
  EXPECT_EQ(error_of([](Device& on) { return Tensor<float>(on, {}).values(); }), INFINITY);
}

TEST_F(DeviceTest, ClearsExactlyTheBytesAskedFor) {
  const Memory memory = device().allocate(7);
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(memory.get()) % 64, 0U);
  std::string text = "abcdefg";
  device().upload(memory.get(), text.data(), 7);
  text.assign(7, '?');
  device().clear(memory.get() + 1, 3);
  device().clear(memory.get() + 5, 0);
  device().download(text.data(), memory.get(), 7);
  EXPECT_EQ(text, std::string("a\0\0\0efg", 7));
}

}  // namespace cuspde
