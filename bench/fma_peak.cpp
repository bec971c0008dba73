#include "bench/fma_peak.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bench/fma_peak.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace cuspde::bench::HWY_NAMESPACE {

double run_here(int rounds) {
  namespace hn = hwy::HWY_NAMESPACE;
  constexpr hn::ScalableTag<float> floats;
  // More chains than two units with a latency of five can keep in flight, and few enough for 16 registers.
  constexpr int chains = 12;
  constexpr int steps = 1024;
  volatile float unknown = 0.5F;
  const auto half = hn::Set(floats, unknown);
  hn::Vec<decltype(floats)> values[chains];
#pragma GCC unroll 12
  for (auto& value : values) value = hn::Set(floats, unknown);
  for (long long step = 0; step < 1LL * rounds * steps; ++step) {
#pragma GCC unroll 12
    for (auto& value : values) value = hn::MulAdd(value, half, half);
  }
#pragma GCC unroll 12
  for (const auto& value : values) unknown = hn::GetLane(hn::SumOfLanes(floats, value));
  return 2.0 * rounds * steps * chains * static_cast<double>(hn::Lanes(floats));
}

}  // namespace cuspde::bench::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cuspde::bench {

HWY_EXPORT(run_here);

double run_multiply_adds(int rounds) { return HWY_DYNAMIC_DISPATCH(run_here)(rounds); }

}  // namespace cuspde::bench
#endif
