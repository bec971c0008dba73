// Philox4x32-10 and Box-Muller for a vector of consecutive samples, giving the numbers that cuRAND gives.
#if defined(CUSPDE_CPU_RANDOM_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CUSPDE_CPU_RANDOM_INL
#undef CUSPDE_CPU_RANDOM_INL
#else
#define CUSPDE_CPU_RANDOM_INL
#endif

#include <Random123/philox.h>
#include <hwy/contrib/math/math-inl.h>

#include <numbers>

#include "kernels/cpu/vector-inl.hpp"
#include "kernels/schedule.hpp"

HWY_BEFORE_NAMESPACE();
namespace cuspde::cpu::HWY_NAMESPACE {

using WordTag = hn::RebindToUnsigned<FloatTag>;
using Words = hn::Vec<WordTag>;
inline constexpr WordTag words{};
inline constexpr hn::RebindToSigned<FloatTag> integers{};

struct Block {
  Words x, y, z, w;
};

#if HWY_TARGET == HWY_SCALAR

HWY_INLINE Block philox(const RandomStream& random, std::uint32_t sample, std::uint32_t block) {
  const auto bits = r123::Philox4x32{}(
      {{sample, block, random.stage, random.replica}},
      {{static_cast<std::uint32_t>(random.seed), static_cast<std::uint32_t>(random.seed >> 32U)}});
  return {hn::Set(words, bits[0]), hn::Set(words, bits[1]), hn::Set(words, bits[2]), hn::Set(words, bits[3])};
}

#else

/// A round on the even lanes alone: a 64-bit product then leaves its low half in place.
HWY_INLINE Block philox_round(const Block& in, Words key0, Words key1) {
  const Words first = hn::BitCast(words, hn::MulEven(in.x, hn::Set(words, PHILOX_M4x32_0)));
  const Words second = hn::BitCast(words, hn::MulEven(in.z, hn::Set(words, PHILOX_M4x32_1)));
  return {hn::Xor3(hn::DupOdd(second), in.y, key0), second, hn::Xor3(hn::DupOdd(first), in.w, key1), first};
}

HWY_INLINE Block philox(const RandomStream& random, std::uint32_t sample, std::uint32_t block) {
  Block even{hn::Iota(words, 0) + hn::Set(words, sample), hn::Set(words, block), hn::Set(words, random.stage),
             hn::Set(words, random.replica)};
  Block odd = even;
  odd.x = hn::DupOdd(even.x);
  auto key0 = static_cast<std::uint32_t>(random.seed);
  auto key1 = static_cast<std::uint32_t>(random.seed >> 32U);
#pragma GCC unroll 10
  for (int round = 0; round < 10; ++round) {
    even = philox_round(even, hn::Set(words, key0), hn::Set(words, key1));
    odd = philox_round(odd, hn::Set(words, key0), hn::Set(words, key1));
    key0 += PHILOX_W32_0;
    key1 += PHILOX_W32_1;
  }
  return {hn::OddEven(hn::DupEven(odd.x), even.x), hn::OddEven(hn::DupEven(odd.y), even.y),
          hn::OddEven(hn::DupEven(odd.z), even.z), hn::OddEven(hn::DupEven(odd.w), even.w)};
}

#endif

/// (bits + 1/2) / 2^32.
HWY_INLINE Vector to_uniform(Words bits) {
  const Vector high = hn::ConvertTo(floats, hn::BitCast(integers, hn::ShiftRight<16>(bits)));
  const Vector low = hn::ConvertTo(floats, hn::BitCast(integers, bits & hn::Set(words, 0xFFFFU)));
  return hn::MulAdd(hn::MulAdd(high, splat(0x1p16F), low), splat(0x1p-32F), splat(0x1p-33F));
}

HWY_INLINE Vector to_radius(Words bits) { return quick_sqrt(splat(-2) * hn::Log(floats, to_uniform(bits))); }

struct NormalPair {
  Vector first, second;
};

HWY_INLINE NormalPair to_normals(Vector radius, Words angle_bits) {
  // Read as signed, the bits give half the angle in [-pi/2, pi/2], where Taylor's series is short.
  const Vector half =
      hn::ConvertTo(floats, hn::BitCast(integers, angle_bits)) * splat(std::numbers::pi_v<float> * 0x1p-32F);
  const Vector square = half * half;
  const Vector sine =
      half * polynomial(square, 1, -1.0F / 6, 1.0F / 120, -1.0F / 5040, 1.0F / 362880, -1.0F / 39916800);
  const Vector cosine = polynomial(square, 1, -1.0F / 2, 1.0F / 24, -1.0F / 720, 1.0F / 40320,
                                   -1.0F / 3628800, 1.0F / 479001600);
  const Vector scaled = (radius + radius) * sine;
  return {scaled * cosine, hn::NegMulAdd(scaled, sine, radius)};
}

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
