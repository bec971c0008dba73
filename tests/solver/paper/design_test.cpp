#include "host/solver/paper/design.hpp"

#include <gtest/gtest.h>

#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

TEST(Plateau, HalvesTheRateAfterTenEpochsWithoutProgress) {
  paper::Plateau plateau;
  for (int epoch = 0; epoch < 10; ++epoch) plateau.review(1);
  EXPECT_EQ(plateau.rate(), 0.01F);
  plateau.review(1);
  EXPECT_EQ(plateau.rate(), 0.005F);
}

TEST(Design, ThePapersRecipeHasThePapersWidths) {
  for (const auto& [dim, width] : {std::pair{1, 11}, {5, 15}, {50, 100}, {100, 150}}) {
    const Plan plan = plan_for(Problem::load("arctan", {.dim = dim}), Recipe::paper);
    EXPECT_EQ(paper::Design(plan).network.width, width);
  }
}

}  // namespace
}  // namespace cuspde
