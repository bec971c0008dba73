#include <cmath>
#include <numeric>

#include "tests/kernels/device_test.hpp"

namespace cuspde {
namespace {

class NetworkTest : public DeviceTest {};

NetworkShape plain(int d, int width, int k = 1) { return {2 * d, width, 3 * k, 2 * k * d}; }
NetworkShape normalised(int d, int width) { return {d, width, 1, d, Activation::leaky_relu, true}; }

struct Case {
  NetworkShape shape;
  int samples;
};

std::vector<Case> awkward_cases() {
  std::vector<Case> cases{{{1, 1, 1, 1}, 1}, {plain(7, 5, 2), 600}, {normalised(3, 6), 600}};
  for (const int samples : {1, 63, 65}) {
    cases.push_back({plain(1, 33), samples});
    cases.push_back({plain(33, 7, 2), samples});
    cases.push_back({{7, 32, 1, 7, Activation::leaky_relu}, samples});
    cases.push_back({normalised(7, 17), samples});
    cases.push_back({{33, 7, 2, 1, Activation::silu, true}, samples});
  }
  return cases;
}

std::ostream& operator<<(std::ostream& out, const Case& test) {
  return out << test.shape.inputs << " inputs, width " << test.shape.width << ", " << test.samples
             << " samples";
}

void run_both_passes(Device& device, const NetworkOperands& operands) {
  device.forward(operands.pass());
  device.backward(operands.pass(), operands.u_gradient.view(), operands.v_gradient.view(),
                  operands.gradient.view());
}

TEST_F(NetworkTest, ForwardMatchesAtAwkwardSizes) {
  for (const Case& test : awkward_cases()) {
    const auto scenario = [&](Device& on) {
      const NetworkOperands operands(on, test.shape, 3, test.samples);
      on.forward(operands.pass());
      return joined({operands.u.values(), operands.v.values(), operands.hidden.values(),
                     test.shape.batch_norm ? operands.statistics.values() : Numbers{}});
    };
    EXPECT_LT(error_of(scenario), 2e-5) << test;
  }
}

TEST_F(NetworkTest, URunsAloneWithNoBuffersForABackwardPass) {
  for (const Case& test : awkward_cases()) {
    const auto scenario = [&](Device& on) {
      const NetworkOperands operands(on, test.shape, 2, test.samples);
      NetworkPass pass = operands.pass();
      pass.v = pass.slope = pass.delta = {};
      on.forward(pass);
      return operands.u.values();
    };
    EXPECT_LT(error_of(scenario), 2e-5) << test;
  }
}

TEST_F(NetworkTest, BackwardMatchesAtAwkwardSizes) {
  for (const Case& test : awkward_cases()) {
    const auto scenario = [&](Device& on) {
      const NetworkOperands operands(on, test.shape, 3, test.samples);
      run_both_passes(on, operands);
      return operands.gradient.values();
    };
    // A gradient is a sum over the samples of terms of either sign.
    EXPECT_LT(error_of(scenario, std::sqrt(test.samples)), 5e-5) << test;
  }
}

TEST_F(NetworkTest, ADescentIsABackwardPassAndAStepOfAdam) {
  for (const Case& test : awkward_cases()) {
    const int size = test.shape.size();
    const auto outcome = [&](bool fused) {
      const Schedules schedules(device(),
                                {{.iterations = 9, .rate = 0.1F, .decay = 2, .decayed = test.shape.second(0)},
                                 {.iterations = 9, .rate = 0.2F, .decay = 1, .decayed = size},
                                 {.iteration = 8, .iterations = 9, .rate = 0.1F}});
      const NetworkOperands operands(device(), test.shape, 3, test.samples);
      const auto mean = random_tensor(device(), {3, 1, size}, 3, -0.1, 0.1);
      const auto square = random_tensor(device(), {3, 1, size}, 4, 0.01, 0.02);
      const Optimiser optimiser{operands.weights.view(), operands.gradient.view(), mean.view(),
                                square.view()};
      if (fused) {
        device().forward(operands.pass());
        device().descend(operands.pass(), operands.u_gradient.view(), operands.v_gradient.view(), optimiser,
                         schedules.data(), 1);
      } else {
        run_both_passes(device(), operands);
        device().adam(optimiser, schedules.data(), 1);
      }
      return joined({operands.weights.values(), mean.values(), square.values()});
    };
    EXPECT_LT(largest_error(outcome(true), outcome(false)), 1e-6) << test;
  }
}

reference::Matrix as_rows(const Numbers& values, int samples) {
  reference::Matrix rows;
  for (auto first = values.begin(); first != values.end(); first += samples)
    rows.emplace_back(first, first + samples);
  return rows;
}

/// Central differences of `function` by each of `point`'s entries.
Numbers differences(Numbers point, const std::function<double(const Numbers&)>& function) {
  constexpr double step = 1e-7;
  Numbers slopes;
  for (double& entry : point) {
    entry += step;
    const double above = function(point);
    entry -= 2 * step;
    slopes.push_back((above - function(point)) / (2 * step));
    entry += step;
  }
  return slopes;
}

TEST_F(NetworkTest, TheWeightsGradientMatchesFiniteDifferences) {
  constexpr int samples = 9;
  for (const NetworkShape& shape :
       {plain(2, 5, 2), normalised(3, 5), NetworkShape{3, 4, 2, 3, Activation::silu, true}}) {
    const NetworkOperands operands(device(), shape, 1, samples);
    run_both_passes(device(), operands);
    const reference::Matrix input = as_rows(operands.input.values(), samples);
    const Numbers by_output = joined({operands.u_gradient.values(), operands.v_gradient.values()});
    const Numbers wanted = differences(operands.weights.values(), [&](const Numbers& weights) {
      const reference::Networks networks(shape, weights, input);
      const Numbers outputs = joined({joined(networks.output(0)), joined(networks.output(1))});
      return std::inner_product(outputs.begin(), outputs.end(), by_output.begin(), 0.0);
    });
    EXPECT_LT(largest_error(operands.gradient.values(), wanted), 2e-5) << Case{shape, samples};
  }
}

Numbers input_gradient(Device& device, const NetworkOperands& operands, int output) {
  NetworkPass pass = operands.pass();
  pass.v = {};
  const Tensor<float> gradient(device, {pass.input.replicas, pass.input.rows, pass.input.samples});
  device.forward(pass);
  device.input_gradient(pass, 0, gradient.view());
  device.input_gradient(pass, output, gradient.view());
  return gradient.values();
}

TEST_F(NetworkTest, TheInputsGradientMatchesAtAwkwardSizes) {
  for (const Case& test : awkward_cases()) {
    if (test.shape.batch_norm) continue;
    const auto scenario = [&](Device& on) {
      return input_gradient(on, {on, test.shape, 3, test.samples}, test.shape.u_outputs - 1);
    };
    EXPECT_LT(error_of(scenario), 1e-5) << test;
  }
}

TEST_F(NetworkTest, TheInputsGradientMatchesFiniteDifferences) {
  const NetworkOperands operands(device(), plain(3, 7), 1, 5);
  const Numbers weights = operands.weights.values();
  const Numbers wanted = differences(operands.input.values(), [&](const Numbers& input) {
    const Numbers row = reference::Networks(operands.shape, weights, as_rows(input, 5)).output(0)[1];
    return std::accumulate(row.begin(), row.end(), 0.0);
  });
  EXPECT_LT(largest_error(input_gradient(device(), operands, 1), wanted), 2e-6);
}

TEST_F(NetworkTest, SiluSaturatesWithoutOverflowAndKeepsANaN) {
  const NetworkShape shape{1, 1, 1, 1};
  NetworkOperands operands(device(), shape, 1, 5);
  Numbers weights(shape.size());
  weights[0] = 1;
  operands.weights.set(weights);
  operands.input.set(Numbers{-1e4, -100, 100, 1e4, NAN});
  device().forward(operands.pass());
  const Numbers hidden = operands.hidden.values();
  const Numbers slope = operands.slope.values();
  EXPECT_LT(largest_error(std::span(hidden).first(4), Numbers{0, 0, 100, 1e4}), 1e-6);
  EXPECT_LT(largest_error(std::span(slope).first(4), Numbers{0, 0, 1, 1}), 1e-6);
  EXPECT_TRUE(std::isnan(operands.u.values()[4]));
}

}  // namespace
}  // namespace cuspde
