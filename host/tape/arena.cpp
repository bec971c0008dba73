#include "host/tape/arena.hpp"

#include <limits>

namespace cuspde {

void* Arena::allocate(std::size_t bytes) {
  bytes_ += bytes;
  if (device_ == nullptr || bytes == 0) return nullptr;
  return memory_.emplace_back(device_->allocate(bytes)).get();
}

NetworkPass Arena::take_pass(const NetworkShape& shape, int samples, bool backward) {
  const int units = 4 * shape.width;
  NetworkPass pass{.shape = shape, .hidden = take(units, samples)};
  if (backward) {
    pass.slope = take(units, samples);
    pass.delta = take(units, samples);
  }
  if (shape.batch_norm) {
    pass.normalised = take(units, samples);
    pass.statistics = take(1, 2 * units);
  }
  return pass;
}

std::unique_ptr<Program> Arena::load(const Tape& tape, int samples) {
  bytes_ += model_->program_bytes(tape, replicas_, samples);
  return device_ != nullptr ? device_->load(tape, replicas_, samples) : nullptr;
}

void MomentSums::reset() {
  std::vector<double> values(Arena::elements(sums_));
  const Doubles host = Arena::mirror(sums_, values);
  for (int replica = 0; replica < host.replicas; ++replica) {
    for (int row = 0; row < host.rows; ++row) {
      host.row(replica, row)[moment_smallest] = std::numeric_limits<double>::infinity();
      host.row(replica, row)[moment_largest] = -std::numeric_limits<double>::infinity();
    }
  }
  arena_.upload(sums_, values);
}

std::vector<std::vector<Moments>> MomentSums::read(int samples) const {
  std::vector<double> values = arena_.download(sums_);
  const Doubles host = Arena::mirror(sums_, values);
  std::vector<std::vector<Moments>> moments(host.replicas);
  for (int replica = 0; replica < host.replicas; ++replica) {
    const double count = std::max(samples, 1);
    for (int row = 0; row < host.rows; ++row) {
      const double* sums = host.row(replica, row);
      moments[replica].push_back({sums[moment_sum] / count, sums[moment_squares] / count,
                                  sums[moment_smallest], sums[moment_largest]});
    }
  }
  return moments;
}

}  // namespace cuspde
