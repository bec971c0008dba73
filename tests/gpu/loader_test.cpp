#include "host/gpu/loader.hpp"

#include <dlfcn.h>
#include <gmock/gmock.h>

#include <cstdlib>
#include <string>

#include <cuspde/errors.hpp>

#include "host/gpu/gpus.hpp"

namespace cuspde {
namespace {

using testing::HasSubstr;

LoadedBackend load_with(int status, int devices, const char* library = "/nowhere/backend.so",
                        int version = 13000, int cuda_major = 13) {
  setenv("MOCK_STATUS", std::to_string(status).c_str(), 1);
  setenv("MOCK_DEVICES", std::to_string(devices).c_str(), 1);
  setenv("MOCK_VERSION", std::to_string(version).c_str(), 1);
  return load_backend(MOCK_DRIVER, library, cuda_major);
}

TEST(Loader, NamesWhatIsWrongWithTheDriver) {
  EXPECT_THAT(load_backend("libno-such-driver.so.1", {}, 13).why_not,
              HasSubstr("no NVIDIA driver is installed"));
  EXPECT_THAT(load_backend("libm.so.6", {}, 13).why_not, HasSubstr("is not an NVIDIA driver"));
  EXPECT_THAT(load_with(34, 0).why_not, HasSubstr("stub"));
  EXPECT_THAT(load_with(100, 0).why_not, HasSubstr("no CUDA device"));
  EXPECT_THAT(load_with(0, 0).why_not, HasSubstr("no CUDA device"));
  EXPECT_THAT(load_with(803, 0).why_not, HasSubstr("reboot"));
  EXPECT_THAT(load_with(999, 0).why_not, HasSubstr("error 999"));
}

TEST(Loader, NamesAMissingBackEndOrCublas) {
  EXPECT_THAT(load_with(0, 1).why_not, HasSubstr("back end cannot be loaded (/nowhere/backend.so"));
  EXPECT_THAT(load_with(0, 1, "libcublas.so.0").why_not, HasSubstr("cuBLAS cannot be loaded"));
}

TEST(Loader, BlamesAnOldDriverAndNotTheCublasThatItsMachineLacks) {
  const auto why_not = [](int version, int cuda_major) {
    return load_with(0, 1, "libcublas.so.0", version, cuda_major).why_not;
  };
  EXPECT_EQ(
      why_not(12020, 13),
      "the NVIDIA driver supports only CUDA 12.2, and cuspde was built with CUDA 13; update the driver, "
      "or rebuild cuspde with a CUDA 12 Toolkit");
  EXPECT_THAT(why_not(11080, 12),
              testing::EndsWith("CUDA 11.8, and cuspde was built with CUDA 12; update the driver"));
  for (const int new_enough : {12000, 13010}) EXPECT_THAT(why_not(new_enough, 12), HasSubstr("cuBLAS"));
}

TEST(Loader, SaysWhyThereIsNoGpuAndLeavesCublasAlone) {
  const GpuSurvey survey = find_gpus();
  if (dlopen("libcuda.so.1", RTLD_NOW) != nullptr) GTEST_SKIP() << "this machine has an NVIDIA driver";
  EXPECT_TRUE(survey.gpus.empty());
  EXPECT_THAT(survey.why_none, HasSubstr("NVIDIA driver"));
  EXPECT_THAT([] { open_gpu(0); }, testing::ThrowsMessage<DeviceError>(HasSubstr(survey.why_none)));
  for (const char* cublas : {"libcublas.so.12", "libcublas.so.13"})
    EXPECT_EQ(dlopen(cublas, RTLD_NOW | RTLD_NOLOAD), nullptr);
}

#ifdef CUDA_BACKEND
// The one test of nvcc's own output that needs no GPU: it loads, and the real runtime answers.
TEST(Loader, TheRealBackEndLoadsOnceTheDriverHasADevice) {
  const LoadedBackend loaded = load_with(0, 1, CUDA_BACKEND);
  ASSERT_NE(loaded.backend, nullptr) << loaded.why_not;
  const GpuSurvey survey = loaded.backend->survey();
  if (!survey.gpus.empty()) GTEST_SKIP() << "this machine has a GPU";
  EXPECT_THAT([&] { loaded.backend->open(0, std::nullopt, {}); },
              testing::ThrowsMessage<DeviceError>(HasSubstr(survey.why_none)));
}
#endif

}  // namespace
}  // namespace cuspde
