#include "host/solver/host_random.hpp"

#include <Random123/philox.h>
#include <Random123/boxmuller.hpp>

namespace cuspde {
namespace {

auto block(const RandomStream& stream, std::uint32_t index) {
  return r123::Philox4x32{}(
      {{index, 0, stream.stage, stream.replica}},
      {{static_cast<std::uint32_t>(stream.seed), static_cast<std::uint32_t>(stream.seed >> 32U)}});
}

}  // namespace

double HostRandom::normal() {
  const auto bits = block(stream_, next_++);
  return r123::boxmuller(bits[0], bits[1]).x;
}

double HostRandom::uniform() { return (block(stream_, next_++)[0] + 0.5) * 0x1p-32; }

}  // namespace cuspde
