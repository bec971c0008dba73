#include <array>

#include "tests/kernels/device_test.hpp"

namespace cuspde {
namespace {

class ProductTest : public DeviceTest {};

enum class Transposed : std::uint8_t { neither, left, right };

/// Rows, depth and columns.
using ProductSize = std::array<int, 3>;

Numbers product_on(Device& device, ProductSize size, Transposed which, Into into) {
  const auto [rows, depth, columns] = size;
  const bool left = which == Transposed::left;
  const bool right = which == Transposed::right;
  const auto a = random_tensor(device, {3, left ? depth : rows, left ? rows : depth}, 1);
  const auto b = random_tensor(device, {3, right ? columns : depth, right ? depth : columns}, 2);
  // A result that is to be replaced starts as NaN.
  Tensor<float> result(device, {3, rows, columns});
  if (into == Into::add) result.set(random_numbers(std::size_t{3} * rows * columns, 3));
  device.multiply(result.view(), {a.view(), left}, {b.view(), right}, into);
  return result.values();
}

TEST_F(ProductTest, MatchesAtAwkwardSizesWithEitherFactorTransposed) {
  for (const ProductSize size : {ProductSize{1, 1, 1},
                                 {1, 33, 64},
                                 {33, 1, 17},
                                 {7, 65, 1},
                                 {13, 15, 63},
                                 {32, 16, 65},
                                 {5, 300, 9},
                                 {3, 7, 600}}) {
    for (const Transposed which : {Transposed::neither, Transposed::left, Transposed::right}) {
      for (const Into into : {Into::replace, Into::add}) {
        EXPECT_LT(error_of([&](Device& on) { return product_on(on, size, which, into); }), 2e-5)
            << testing::PrintToString(size) << ", transposed " << static_cast<int>(which) << ", into "
            << static_cast<int>(into);
      }
    }
  }
}

TEST_F(ProductTest, GivesAProductWorkedByHand) {
  const auto a = Tensor<float>(device(), {1, 2, 2}).set(Numbers{1, 2, 3, 4});
  const auto b = Tensor<float>(device(), {1, 2, 2}).set(Numbers{5, 6, 7, 8});
  const Tensor<float> result(device(), {1, 2, 2});
  device().multiply(result.view(), {a.view()}, {b.view()}, Into::replace);
  EXPECT_EQ(result.values(), (Numbers{19, 22, 43, 50}));
  device().multiply(result.view(), transposed(a.view()), {b.view()}, Into::replace);
  EXPECT_EQ(result.values(), (Numbers{26, 30, 38, 44}));
  device().multiply(result.view(), {a.view()}, transposed(b.view()), Into::add);
  EXPECT_EQ(result.values(), (Numbers{26 + 17, 30 + 23, 38 + 39, 44 + 53}));
}

}  // namespace
}  // namespace cuspde
