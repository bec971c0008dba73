#include "bench/operands.hpp"

#include <cmath>

#include <cuspde/errors.hpp>

namespace cuspde::bench {
namespace {

void append_values(Device& device, ConstFloats view, std::vector<double>& values) {
  std::vector<float> copy(view.row(0, view.rows - 1) + view.samples - view.data);
  for (int replica = 0; replica < view.replicas; ++replica) {
    device.download(copy.data(), view.row(replica), copy.size() * sizeof(float));
    for (int row = 0; row < view.rows; ++row) {
      std::copy_n(copy.begin() + row * view.row_stride, view.samples, std::back_inserter(values));
    }
  }
}

}  // namespace

Floats Operands::random(int rows, int samples, double low, double high) {
  return tensors
      .emplace_back(
          reference::random_tensor(device, {arena.replicas(), rows, samples}, tensors.size(), low, high))
      .view();
}

double bytes_of(std::initializer_list<ConstFloats> views) {
  double entries = 0;
  for (const ConstFloats& view : views) entries += 1.0 * view.replicas * view.rows * view.samples;
  return entries * sizeof(float);
}

Workload repeated(const std::shared_ptr<Operands>& operands, Workload work, const std::function<void()>& call,
                  const std::vector<ConstFloats>& results) {
  work.result = [operands, call, results] {
    call();
    std::vector<double> values;
    for (const ConstFloats& view : results) append_values(operands->device, view, values);
    return values;
  };
  const std::shared_ptr<Loop> loop = operands->device.record([call] {
    for (int index = 0; index < calls_a_pass; ++index) call();
  });
  work.run = [operands, loop](int passes) { loop->run(passes); };
  return work;
}

void check_losses(std::span<const double> losses) {
  for (const double loss : losses) {
    if (!std::isfinite(loss)) throw SolveError("the loss of the timed training is not finite");
  }
}

}  // namespace cuspde::bench
