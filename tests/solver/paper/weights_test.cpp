#include "host/solver/paper/weights.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "host/solver/network/step_function.hpp"
#include "host/solver/paper/trainer.hpp"
#include "kernels/cpu/cpu_device.hpp"
#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

TEST(Weights, ARecordWithBatchNormalisationFoldedInGivesWhatTheTrainingSaw) {
  const Plan plan = plan_for(Problem::load("arctan", {.dim = 3}), Recipe::paper);
  const paper::Design design(plan);
  const NetworkShape& shape = design.network;
  std::vector<float> trained = paper::initial_weights(design, {});
  for (int i = shape.bias(0); i < shape.size(); ++i) trained[i] += std::sin(static_cast<float>(i)) / 2;
  const auto device = make_cpu_device();
  Arena arena(*device, 1);
  const Floats weights = arena.take(1, shape.size());
  const Floats input = arena.take(3, 32);
  std::copy_n(trained.begin(), shape.size(), weights.data);
  for (int i = 0; i < 3 * 32; ++i) input.row(0, i % 3)[i / 3] = 1 + std::cos(static_cast<float>(i * i));
  NetworkPass pass = paper::take_both_networks(arena, shape, 32, false);
  pass.weights = weights;
  pass.input = input;
  device->forward(pass);
  trained.resize(shape.size());
  std::copy_n(pass.statistics.data, pass.statistics.samples, std::back_inserter(trained));

  Record record{
      .numbers = {{"scaling", {0, 0, 0, 1, 1, 1}}, {"u_offset", {0}}, {"u_scale", {1}}, {"z_scale", {1}}}};
  paper::enter_networks(record, shape, paper::finished_weights(design, trained));
  StepFunction function(arena, plan.features, StepFunction::key_of(record), 32);
  function.load(std::vector{std::make_shared<const Record>(record)});
  const Floats u = arena.take(1, 32);
  const Floats z = arena.take(3, 32);
  function.evaluate(input, u, false);
  function.evaluate_v(input, z);
  EXPECT_NEAR(u.row(0)[9], pass.u.row(0)[9], 1e-4);
  EXPECT_NEAR(z.row(0, 2)[9], pass.v.row(0, 2)[9], 1e-4);
}

}  // namespace
}  // namespace cuspde
