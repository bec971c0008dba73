#include "host/solver/training/trainer.hpp"

#include <gtest/gtest.h>

#include <random>

#include "kernels/cpu/cpu_device.hpp"

namespace cuspde {
namespace {

/// A small network with random weights, and random samples that make just one batch.
class TrainerAtRandom {
 public:
  TrainerAtRandom(std::vector<std::string> data, double level)
      : plan_(make_plan(
            Problem::from(
                {.dim = dim, .diffusion = "dW", .terminal = std::move(data), .low = {-1}, .high = {1}}),
            {.steps = 1, .width = 3, .batch = batch})),
        scheme_(plan_.problem.model(), 1),
        effort_{.times = plan_.times, .level = level},
        design_(plan_, scheme_, effort_),
        trainer_(arena_, plan_, design_, random_samples()) {
    const int k = scheme_.components;
    Record& record = wave_.records.emplace_back();
    record.numbers = {{"scaling", numbers(design_.features.scaling.length(), 0.2, 0.5)},
                      {"u_offset", numbers(k, -1, 1)},
                      {"u_scale", numbers(k, 1, 2)},
                      {"training/spread", numbers(dim, 0.5, 2)},
                      {"training/lambda", {0.7}},
                      {"training/weight", {1.3}},
                      {"training/bound", {1e6}}};
    for (const auto& [name, rows, columns] : network().parts()) {
      Weights& matrix = record.weights[name] = Weights::zeros(rows, columns);
      for (float& value : matrix.values) value = static_cast<float>(numbers(1, -0.4, 0.4)[0]);
      for (int i = 0; name == "square" && i < rows; ++i) {
        for (int j = 0; j < i; ++j) matrix.at(i, j) = matrix.at(j, i);
      }
    }
  }

  [[nodiscard]] const Architecture& network() const { return design_.network; }

  /// The distance of that matrix's gradient from central differences, over their size.
  double gradient_error(std::size_t index) {
    constexpr float step = 1.0F / 256;
    half_loss();
    Weights gradient = download_weights(arena_, trainer_.optimiser().gradient(index))[0];
    const std::string name = network().parts()[index].name;
    Weights& matrix = wave_.records[0].weights.at(name);
    const Weights original = matrix;
    double error = 0;
    double size = 0;
    for (int i = 0; i < matrix.rows; ++i) {
      for (int j = 0; j < matrix.columns; ++j) {
        const auto moved = [&](float by) {
          // A square stays symmetric.
          matrix.at(i, j) += by / 2;
          (name == "square" ? matrix.at(j, i) : matrix.at(i, j)) += by / 2;
          const double loss = half_loss();
          matrix = original;
          return loss;
        };
        const double slope = (moved(step) - moved(-step)) / (2 * step);
        error = std::hypot(error, slope - gradient.at(i, j));
        size = std::hypot(size, slope);
      }
    }
    return error / size;
  }

 private:
  static constexpr int dim = 4;
  static constexpr int batch = 32;

  std::vector<double> numbers(int count, double low, double high) {
    std::vector<double> values(count);
    for (double& value : values) value = std::uniform_real_distribution(low, high)(engine_);
    return values;
  }

  Floats random_samples() {
    const SampleRows rows{dim, scheme_.components};
    const Floats samples = arena_.take(rows.count(), batch);
    for (int row = 0; row < rows.count(); ++row) {
      std::ranges::copy(numbers(batch, row == rows.weight() ? 0.2 : -1, 1), samples.row(0, row));
    }
    for (int j = 0; j < rows.components; ++j) {
      for (int s = 0; s < batch; ++s) samples.row(0, rows.seed() + j)[s] = s % rows.components == j ? 1 : 0;
    }
    return samples;
  }

  /// At a rate of 0, which leaves the weights as they are.
  double half_loss() {
    trainer_.load(wave_);
    const Schedule still{.iterations = Trainer::pass_iterations, .rate = 0, .final_rate = 0};
    return trainer_.run({&still, 1}, 1)[0] / 2;
  }

  std::mt19937 engine_{1};  // NOLINT(*-msc32-c,*-msc51-cpp,*-random-generator-seed): repeatable
  std::unique_ptr<Device> device_ = make_cpu_device();
  Arena arena_{*device_, 1};
  Plan plan_;
  Scheme scheme_;
  Effort effort_;
  Design design_;
  Trainer trainer_;
  Wave wave_{plan_, {}, {}};
};

void expect_true_gradients(TrainerAtRandom& trainer) {
  for (std::size_t index = 0; index < trainer.network().parts().size(); ++index) {
    EXPECT_LT(trainer.gradient_error(index), 1e-3) << trainer.network().parts()[index].name;
  }
}

TEST(Trainer, TheGradientMatchesDifferencesOfHalfTheLoss) {
  TrainerAtRandom trainer({"sin(sum(x))"}, 0);
  expect_true_gradients(trainer);
}

TEST(Trainer, TheGradientMatchesDifferencesWithASquareAndNonlinearFeatures) {
  TrainerAtRandom trainer({"log(1 + dot(x, x))"}, 1);
  ASSERT_GT(trainer.network().square, 0);
  expect_true_gradients(trainer);
}

TEST(Trainer, TheGradientMatchesDifferencesForASystem) {
  TrainerAtRandom trainer({"sin(sum(x))", "dot(x, x)", "x[0]"}, 1);
  expect_true_gradients(trainer);
}

}  // namespace
}  // namespace cuspde
