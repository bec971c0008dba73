#include "host/solver/recipe.hpp"

#include "host/solver/paper/stepper.hpp"
#include "host/solver/training/regression.hpp"

namespace cuspde {

const RecipeParts& parts_of(Recipe recipe) {
  static constexpr RecipeParts standard{.name = "default",
                                        .predictor = Predictor::flow,
                                        .least_batch = 1,
                                        .adapts = true,
                                        .trains_v = false,
                                        .features = regression_features,
                                        .weight_count = regression_weight_count,
                                        .work = regression_work,
                                        .stepper = make_regression_stepper};
  static constexpr RecipeParts as_published{.name = "paper",
                                            .predictor = Predictor::euler,
                                            // Batch normalisation maps a batch of one to zero.
                                            .least_batch = 2,
                                            .adapts = false,
                                            .trains_v = true,
                                            .features = paper::features,
                                            .weight_count = paper::weight_count,
                                            .work = paper::work,
                                            .stepper = paper::make_stepper};
  return recipe == Recipe::paper ? as_published : standard;
}

}  // namespace cuspde
