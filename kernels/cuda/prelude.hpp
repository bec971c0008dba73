#pragma once

// What every generated kernel starts with, and the host's side of its one argument. It includes no header,
// since cuRAND's alone takes ten times as long to compile as a kernel.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "kernels/schedule.hpp"

namespace cuspde::gpu {

struct TapePort {
  const float* data = nullptr;
  std::int64_t replica_stride = 0;
  std::int64_t row_stride = 0;
};

/// A kernel's arguments may take 4 KiB.
inline constexpr int most_ports = 160;

/// A kernel declares only as many ports as it can use, and so takes only the front of this.
struct TapeCall {
  const float* matrices = nullptr;
  /// As in `LoadedTape`.
  float* scratch = nullptr;
  /// Null in `Device::evaluate`.
  const Schedule* schedules = nullptr;
  /// Of `Device::residual`.
  TapePort total{};
  std::int32_t samples = 0;
  /// For each replica.
  std::int32_t blocks = 0;
  /// The tape runs this many times, each on the next few ports.
  std::int32_t runs = 1;
  /// The columns of the first input, if it is a pool.
  std::uint32_t pool = 0;
  /// Samples in `Device::advance`, and iterations in `Device::residual`.
  std::uint32_t ahead = 0;
  std::array<TapePort, most_ports> ports{};
};

static_assert(sizeof(TapeCall) <= 4096 && offsetof(TapeCall, ports) == 72);
static_assert(sizeof(Schedule) == 72 && offsetof(Schedule, sample) == 16 &&
              offsetof(Schedule, iterations) == 28);

inline constexpr const char* generated_kernel_name = "tape_kernel";

/// The operations are those of `apply`. The random numbers are those of curand_uniform4 and curand_normal4.
inline constexpr std::string_view kernel_prelude = R"(
struct Port { float* data; long long replica_stride, row_stride; };
struct Schedule {
  unsigned long long seed;
  unsigned stage, replica, sample, column;
  int iteration, iterations, rest[10];
};
template <int count> struct Call {
  const float* matrices;
  float* scratch;
  const Schedule* schedules;
  Port total;
  int samples, blocks, runs;
  unsigned pool, ahead;
  Port ports[count];
};
struct Four { float x, y, z, w; };

#define FUNCTION static __device__ __forceinline__
FUNCTION float keep_nan(float a, float b, float result) { return a != a || b != b ? a + b : result; }
FUNCTION float sign_of(float a) { return a == 0 || a != a ? a : copysignf(1.0f, a); }
FUNCTION float choose(float a, float b, float c) { return a != a ? a : a != 0 ? b : c; }

// Each copy of these would take as long to compile as a small kernel.
#define CALLED static __device__ __noinline__
CALLED float sine(float a) { return sinf(a); }
CALLED float cosine(float a) { return cosf(a); }
CALLED float tangent(float a) { return tanf(a); }
CALLED float power(float a, float b) { return powf(a, b); }

struct Words { unsigned x, y, z, w; };
FUNCTION Words philox(const Schedule& schedule, unsigned sample, unsigned block) {
  Words c = {schedule.sample + sample, block, schedule.stage, schedule.replica};
  unsigned low = (unsigned)schedule.seed, high = (unsigned)(schedule.seed >> 32);
#pragma unroll
  for (int round = 0; round < 10; ++round) {
    c = {__umulhi(0xCD9E8D57u, c.z) ^ c.y ^ low, 0xCD9E8D57u * c.z,
         __umulhi(0xD2511F53u, c.x) ^ c.w ^ high, 0xD2511F53u * c.x};
    low += 0x9E3779B9u;
    high += 0xBB67AE85u;
  }
  return c;
}
FUNCTION float spread(unsigned word, float unit) { return word * unit + unit / 2; }
FUNCTION Four uniform(Words c) {
  const float unit = 2.3283064e-10f;
  return {spread(c.x, unit), spread(c.y, unit), spread(c.z, unit), spread(c.w, unit)};
}
FUNCTION void box_muller(unsigned first, unsigned second, float& x, float& y) {
  const float radius = sqrtf(-2.0f * logf(spread(first, 2.3283064e-10f)));
  __sincosf(spread(second, 2.3283064e-10f * 6.2831855f), &x, &y);
  x *= radius;
  y *= radius;
}
FUNCTION Four normal(Words c) {
  Four four;
  box_muller(c.x, c.y, four.x, four.y);
  box_muller(c.z, c.w, four.z, four.w);
  return four;
}
#ifdef __CUDACC__
FUNCTION void count_trip() {}
extern __shared__ float shared_floats[];
#endif
)";

}  // namespace cuspde::gpu
