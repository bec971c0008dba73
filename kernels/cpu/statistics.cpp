// Sums over samples, kept in double.

#include <algorithm>

#include "kernels/cpu/cpu_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/statistics.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/cpu/product-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cuspde::cpu::HWY_NAMESPACE {

void add_moments_here(ConstFloats values, Doubles sums, int replica) {
  constexpr hn::CappedTag<double, row_alignment> doubles{};
  constexpr hn::Rebind<float, decltype(doubles)> halves{};
  constexpr int width = static_cast<int>(hn::MaxLanes(doubles));
  for (int row = 0; row < values.rows; ++row) {
    const float* source = values.row(replica, row);
    double* moments = sums.row(replica, row);
    auto sum = hn::Zero(doubles);
    auto squares = hn::Zero(doubles);
    auto smallest = hn::Set(doubles, moments[moment_smallest]);
    auto largest = hn::Set(doubles, moments[moment_largest]);
    int s = 0;
    for (; s + width <= values.samples; s += width) {
      const auto value = hn::PromoteTo(doubles, hn::LoadU(halves, source + s));
      sum += value;
      squares = hn::MulAdd(value, value, squares);
      smallest = hn::Min(value, smallest);
      largest = hn::Max(value, largest);
    }
    moments[moment_sum] += hn::GetLane(hn::SumOfLanes(doubles, sum));
    moments[moment_squares] += hn::GetLane(hn::SumOfLanes(doubles, squares));
    moments[moment_smallest] = hn::GetLane(hn::MinOfLanes(doubles, smallest));
    moments[moment_largest] = hn::GetLane(hn::MaxOfLanes(doubles, largest));
    for (; s < values.samples; ++s) {
      const double value = source[s];
      moments[moment_sum] += value;
      moments[moment_squares] += value * value;
      moments[moment_smallest] = std::min(moments[moment_smallest], value);
      moments[moment_largest] = std::max(moments[moment_largest], value);
    }
  }
}

void add_products_here(ConstFloats values, Doubles sums, Floats scratch, int replica) {
  correlate({.rows = values.rows,
             .columns = values.rows,
             .samples = values.samples,
             .a = {values, replica},
             .b = {values, replica},
             .c = {scratch, replica},
             .lower = true});
  for (int i = 0; i < values.rows; ++i) {
    const float* products = scratch.row(replica, i);
    double* sum = sums.row(replica, i);
    for (int j = 0; j <= i; ++j) sum[j] += products[j];
  }
}

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cuspde::cpu {

HWY_EXPORT(add_moments_here);
HWY_EXPORT(add_products_here);

void add_moments(ConstFloats values, Doubles sums, int replica) {
  HWY_DYNAMIC_DISPATCH(add_moments_here)(values, sums, replica);
}

void add_products(ConstFloats values, Doubles sums, Floats scratch, int replica) {
  HWY_DYNAMIC_DISPATCH(add_products_here)(values, sums, scratch, replica);
}

}  // namespace cuspde::cpu
#endif
