// cuspde/cuda.hpp, as a caller with its own stream and dense arrays would use it.

#include <gmock/gmock.h>

#include <cuda_runtime_api.h>

#include <cmath>
#include <deque>
#include <map>
#include <numeric>

#include <cuspde/cuda.hpp>

#include "tests/gpu/short_solve.hpp"
#include "tests/kernels/device_test.hpp"

namespace cuspde {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

class KernelApi : public DeviceTest {
 protected:
  void SetUp() override {
    DeviceTest::SetUp();
    if (IsSkipped()) return;
    ASSERT_EQ(cudaStreamCreateWithFlags(&queue.stream, cudaStreamNonBlocking), cudaSuccess);
  }

  void TearDown() override {
    if (queue.stream != nullptr) cudaStreamDestroy(queue.stream);
  }

  float* array(const Numbers& values) {
    const std::vector<float> floats(values.begin(), values.end());
    void* data = memory_.emplace_back(device().allocate(floats.size() * sizeof(float))).get();
    device().upload(data, floats.data(), floats.size() * sizeof(float));
    // This waits, since the API has another stream.
    device().download(nullptr, data, 0);
    sizes_[data] = floats.size();
    return static_cast<float*>(data);
  }

  float* blank(std::size_t count) { return array(Numbers(count, NAN)); }

  Numbers read(const float* data) {
    std::vector<float> floats(sizes_.at(data));
    EXPECT_EQ(cudaStreamSynchronize(queue.stream), cudaSuccess);
    device().download(floats.data(), data, floats.size() * sizeof(float));
    return {floats.begin(), floats.end()};
  }

  cuda::Queue queue;

 private:
  std::deque<Memory> memory_;
  std::map<const void*, std::size_t> sizes_;
};

constexpr int d = 3;
constexpr int n = 7;

Problem nonlinear_problem(bool initial = false) {
  Equation equation{.dim = d,
                    .drift = "-t*x",
                    .diffusion = "(2 + cos(x))*dW",
                    .driver = {"t*sin(u) + u*dot(z, z) + x[1]"},
                    .noise = {"(t + x[0]*u^2)*dB"},
                    .low = {-1},
                    .high = {1}};
  (initial ? equation.initial : equation.terminal) = {"dot(x, x)"};
  return Problem::from(equation);
}

/// B rises by 0.5 and by -1 in any quarter of the time.
const std::vector<NoisePath>& two_paths() {
  static const std::vector<NoisePath> paths{{{0, 1}, {0, 2}}, {{0, 1}, {1, -3}}};
  return paths;
}

TEST_F(KernelApi, TheEulerUpdateDataAndPredictorAreThePapersInEitherDirectionOfTime) {
  for (const bool initial : {false, true}) {
    const double t = initial ? 0.75 : 0.5;
    const double t_next = initial ? 0.5 : 0.75;
    cuda::Step step(nonlinear_problem(initial), two_paths(), n, 1, queue);
    step.set_times(t, t_next);
    const Numbers x = random_numbers(2 * d * n, 1);
    float* dW = blank(x.size());
    float* x_next = blank(x.size());
    float* u = blank(2 * n);
    float* psi = blank(2 * n);
    step.increments(dW);
    step.euler(x_next, array(x), dW);
    step.data(u, x_next);
    step.predict(psi, x_next, u);

    Numbers next = read(dW);
    Numbers data(2 * n);
    for (std::size_t i = 0; i < x.size(); ++i) {
      next[i] = x[i] - t * x[i] * 0.25 + (2 + std::cos(x[i])) * next[i];
      data[i / (d * n) * n + i % n] += next[i] * next[i];
    }
    EXPECT_LT(largest_error(read(x_next), next), 1e-6);
    EXPECT_LT(largest_error(read(u), data), 1e-6);
    for (int i = 0; i < 2 * n; ++i)
      data[i] += (t_next + next[i / n * d * n + i % n] * data[i] * data[i]) * (i < n ? 0.5 : -1);
    EXPECT_LT(largest_error(read(psi), data, 10), 1e-5);
  }
}

TEST_F(KernelApi, IncrementsHaveTheStepsVarianceAndAreNewAtEachCall) {
  constexpr int samples = 5001;
  cuda::Step step(nonlinear_problem(), two_paths(), samples, 1, queue);
  step.set_times(0, 0.25);
  float* dW = blank(2 * d * samples);
  step.increments(dW);
  const Numbers first = read(dW);
  step.increments(dW);
  const Numbers second = read(dW);
  const auto mean_product = [&](const Numbers& other) {
    return std::inner_product(first.begin(), first.end(), other.begin(), 0.0) / (2 * d * samples);
  };
  EXPECT_NEAR(mean_product(first), 0.25, 0.01);
  EXPECT_NEAR(mean_product(second), 0, 0.007);
}

TEST_F(KernelApi, TheResidualsGradientMatchesFiniteDifferencesThroughADriverInUAndZ) {
  cuda::Step step(nonlinear_problem(), {two_paths().data(), 1}, n, 1, queue);
  step.set_times(0.5, 0.75);
  const Numbers x = random_numbers(d * n, 1);
  const Numbers dW = random_numbers(d * n, 2);
  const Numbers psi = random_numbers(n, 3);
  Numbers u = random_numbers(n, 4);
  Numbers z = random_numbers(d * n, 5);
  const cuda::Step::Loss result{blank(n), blank(n), blank(d * n)};
  step.residual(result, {array(x), array(dW), array(psi), array(u), array(z)});

  const auto loss = [&](int s) {
    double residual = psi[s] - u[s] + 0.25 * (0.5 * std::sin(u[s]) + x[n + s]);
    for (int i = s; i < d * n; i += n) residual += (0.25 * u[s] * z[i] - dW[i]) * z[i];
    return residual * residual;
  };
  const auto differences = [&](Numbers& values) {
    Numbers slopes;
    for (int i = 0; i < std::ssize(values); ++i) {
      values[i] += 1e-6;
      const double above = loss(i % n);
      values[i] -= 2e-6;
      slopes.push_back((above - loss(i % n)) / 2e-6 / n);
      values[i] += 1e-6;
    }
    return slopes;
  };
  Numbers losses(n);
  for (int s = 0; s < n; ++s) losses[s] = loss(s);
  EXPECT_LT(largest_error(read(result.loss), losses), 1e-6);
  EXPECT_LT(largest_error(read(result.by_u), differences(u)), 1e-6);
  EXPECT_LT(largest_error(read(result.by_z), differences(z)), 1e-6);
}

TEST_F(KernelApi, NetworksOnDenseArraysMatchTheReference) {
  for (const bool batch_norm : {false, true}) {
    const auto checker = reference::make_device();
    const NetworkOperands nets(
        *checker, {d, 5, 2, 1, batch_norm ? Activation::leaky_relu : Activation::silu, batch_norm}, 2, n);
    checker->forward(nets.pass());
    checker->backward(nets.pass(), nets.u_gradient.view(), nets.v_gradient.view(), nets.gradient.view());

    cuda::Networks networks({d, 5, 2, 1, batch_norm}, {2, n}, queue);
    const float* weights = array(nets.weights.values());
    const float* input = array(nets.input.values());
    float* u = blank(2 * 2 * n);
    float* v = blank(2 * n);
    float* gradient = blank(2 * networks.weight_count());
    networks.forward(u, v, weights, input);
    networks.backward(gradient, weights, input, array(nets.u_gradient.values()),
                      array(nets.v_gradient.values()));
    EXPECT_LT(largest_error(joined({read(u), read(v), read(gradient)}),
                            joined({nets.u.values(), nets.v.values(), nets.gradient.values()})),
              2e-5);
  }
}

TEST_F(KernelApi, AdamKeepsItsCountOfStepsWhenTheRateChanges) {
  // The legacy default stream serves too.
  cuda::Networks networks({}, {2, 1}, {});
  const std::size_t size = 2 * networks.weight_count();
  float* weights = array(Numbers(size, 1));
  const float* gradient = array(Numbers(size, 3));
  // With a constant gradient and the right bias correction, each step is the rate.
  networks.adam(weights, gradient);
  networks.set_rate(0.1F);
  networks.adam(weights, gradient);
  networks.adam(weights, gradient);
  ASSERT_EQ(cudaStreamSynchronize(nullptr), cudaSuccess);
  EXPECT_LT(largest_error(read(weights), Numbers(size, 0.799)), 1e-5);
}

TEST_F(KernelApi, ASnapshotGivesTheSolutionAtAnyTime) {
  for (const char* name : {"rotation", "burgers"}) {
    for (const Recipe recipe : {Recipe::standard, Recipe::paper}) {
      const Problem problem = Problem::load(name, {.dim = 2});
      const Solution solution = solve(problem, {.paths = 2,
                                                .runs = 3,
                                                .steps = 2,
                                                .recipe = recipe,
                                                .iterations = 10,
                                                .width = 6,
                                                .backend = Backend::cpu});
      const Numbers x = random_numbers(2 * n, 1, -0.5, 0.5);
      for (const double share : {0.0, 0.2, 0.5, 0.9, 1.0}) {
        const double t = share * problem.horizon();
        float* u = blank(problem.components() * n);
        cuda::Snapshot snapshot(solution, 1, t, n, queue);
        snapshot.evaluate(u, array(x));
        Numbers wanted(problem.components() * n);
        for (int s = 0; s < n; ++s) {
          const Numbers value = solution.at(1, t, Numbers{x[s], x[n + s]});
          for (int j = 0; j < problem.components(); ++j) wanted[j * n + s] = value[j];
        }
        EXPECT_LT(largest_error(read(u), wanted), 1e-4) << name << " at " << t;
      }
    }
  }
}

TEST_F(KernelApi, MisuseIsNamed) {
  const auto refuses = [](const std::function<void()>& call, const char* cause) {
    EXPECT_THAT(call, ThrowsMessage<InputError>(HasSubstr(cause)));
  };
  const Problem problem = nonlinear_problem();
  const NoisePath too_short({0, 0.5}, {0, 1}, "short path");
  float* data = blank(2 * d * n);
  cuda::Step step(problem, two_paths(), n, 1, queue);
  refuses([&] { cuda::Step(problem, {}, n, 1, queue); }, "noise paths");
  refuses([&] { cuda::Step(problem, {&too_short, 1}, n, 1, queue); }, "short path");
  refuses([&] { step.increments(data); }, "set_times");
  refuses([&] { step.set_times(0.5, 0.25); }, "t < t_next");
  refuses([&] { step.set_times(0.5, NAN); }, "t < t_next");
  step.set_times(0, 1);
  refuses([&] { step.euler(data, nullptr, data); }, "x is null");

  cuda::Networks networks({}, {}, queue);
  refuses([&] { cuda::Networks({.width = 0}, {}, queue); }, "width");
  refuses([&] { networks.backward(data, data, data, data, data); }, "forward before backward");
  refuses([&] { networks.set_rate(-1); }, "rate");
  EXPECT_THROW(cuda::Networks({}, {}, {.device = 999}), DeviceError);

  const Solution solution = solve(Problem::load("arctan", {.dim = 1}), short_options(Backend::cpu));
  refuses([&] { cuda::Snapshot(solution, 1, 0, n, queue); }, "no path 1");
  refuses([&] { cuda::Snapshot(solution, 0, -1, n, queue); }, "time -1");
}

}  // namespace
}  // namespace cuspde
