// A filter on the GPU or the simulator, against the CPU.

#include <cuspde/filter.hpp>

#include "tests/kernels/device_test.hpp"

namespace cuspde {
namespace {

class GpuFilter : public DeviceTest {};

TEST_F(GpuFilter, AgreesWithTheCpu) {
  const StateSpaceModel model = StateSpaceModel::parse(R"toml(dim = 2
      [signal]
      drift = ["x[1]", "-sin(x[0])"]
      diffusion = "[0, 1]*dW"
      prior_mean = 0.5
      prior_std = 1
      [observation]
      mean = "x[0]"
      std = 1)toml",
                                                       "pendulum");
  const auto answers = [&](Backend backend) {
    Filter filter(model, {.tolerance = 0.2, .backend = backend});
    EXPECT_EQ(filter.backend(), backend);
    const Posterior posterior = filter.update(0.2, std::array{1.0});
    return joined({posterior.mean(),
                   posterior.covariance(),
                   posterior.density(std::array{0.5, 0.0}),
                   {posterior.log_likelihood()}});
  };
  // Rounding may turn a Metropolis move or a resampling, and the two then differ by their sampling error.
  EXPECT_LT(largest_error(answers(Backend::cuda), answers(Backend::cpu), 1), 0.01);
}

}  // namespace
}  // namespace cuspde
