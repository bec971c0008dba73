#pragma once

#include "tests/kernels/device_test.hpp"

namespace cuspde {

struct SmallTraining {
  int replicas = 1;
  int passes = 1;
};

/// Fits U to the sum of some noisy inputs, and V to the inputs, in a recorded loop of two iterations a pass.
/// Replica r stops after 5 - r iterations. Returns the weights.
inline Numbers small_training(Device& device, SmallTraining size) {
  constexpr int d = 9;
  constexpr int batch = 16;
  const int replicas = size.replicas;
  std::vector<Schedule> plans;
  plans.reserve(replicas);
  for (int r = 0; r < replicas; ++r) {
    plans.push_back({.random = random_stream(1, Purpose::training, r, 0, 0),
                     .iterations = 5 - r,
                     .warm_up = 2,
                     .rate = 0.02F,
                     .epsilon = 1e-3F});
  }
  const Schedules schedules(device, plans);
  const NetworkOperands nets(device, {d, 5, 1, d}, replicas, batch);
  const auto pool = random_tensor(device, {replicas, d, 3 * batch}, 5);
  const auto moments = random_tensor(device, {replicas, 2, nets.shape.size()}, 1, 0, 0);
  const auto losses = random_tensor(device, {replicas, 2, batch}, 1, 0, 0);
  const auto sampler = device.load(
      {{instruction(Op::normal, d, scratch(0)), instruction(Op::add, d, output(0), scratch(0), input(0))},
       {},
       d},
      replicas, batch);
  const auto loss = device.load({{instruction(Op::sum, d, scratch(0), input(0)),
                                  instruction(Op::subtract, 1, scratch(1), input(1), scratch(0)),
                                  instruction(Op::multiply, 1, output(0), scratch(1), scratch(1)),
                                  instruction(Op::copy, 1, output(1), scratch(1)),
                                  instruction(Op::subtract, d, output(2), input(2), input(0))},
                                 {},
                                 2},
                                replicas, batch);
  const auto loop = device.record([&] {
    for (int ahead = 0; ahead < 2; ++ahead) {
      device.advance(*sampler, {.inputs = {pool.view()}, .outputs = {nets.input.view()}},
                     {schedules.data(), ahead == 0 ? 0U : batch, true});
      device.forward(nets.pass());
      device.residual(
          *loss,
          {.inputs = {nets.input.view(), nets.u.view(), nets.v.view()},
           .outputs = {losses.view().slice_rows(0, 1), nets.u_gradient.view(), nets.v_gradient.view()}},
          losses.view().slice_rows(1, 1), schedules.data(), ahead);
      device.backward(nets.pass(), nets.u_gradient.view(), nets.v_gradient.view(), nets.gradient.view());
      device.adam({nets.weights.view(), nets.gradient.view(), moments.view().slice_rows(0, 1),
                   moments.view().slice_rows(1, 1)},
                  schedules.data(), ahead);
    }
    device.tick(schedules.data(), replicas, {2, 2 * batch, batch});
  });
  loop->run(size.passes);
  return nets.weights.values();
}

}  // namespace cuspde
