#include <cmath>

#include "tests/kernels/device_test.hpp"
#include "tests/kernels/small_training.hpp"

namespace cuspde {
namespace {

class TrainingTest : public DeviceTest {};

TEST_F(TrainingTest, AdamFollowsEachReplicasScheduleAndLeavesTheFinishedAlone) {
  const std::vector<Schedule> plans{{.iterations = 50, .warm_up = 5, .rate = 0.1F, .final_rate = 0.01F},
                                    {.iteration = 30,
                                     .iterations = 40,
                                     .earlier_steps = 7,
                                     .warm_up = 5,
                                     .rate = 0.3F,
                                     .beta1 = 0.8F,
                                     .beta2 = 0.9F,
                                     .epsilon = 0.01F,
                                     .decay = 2,
                                     .decayed = 21},
                                    {.iteration = 9, .iterations = 10, .rate = 0.1F, .final_rate = 0.1F},
                                    {.iteration = 10, .iterations = 10, .rate = 0.1F, .final_rate = 0.1F}};
  for (const int size : {1, 33, 1031}) {
    const auto scenario = [&](Device& on) {
      const Schedules schedules(on, plans);
      const auto weights = random_tensor(on, {4, 1, size}, 1);
      const auto gradient = random_tensor(on, {4, 1, size}, 2);
      const auto mean = random_tensor(on, {4, 1, size}, 3, -0.1, 0.1);
      const auto square = random_tensor(on, {4, 1, size}, 4, 0, 0.01);
      for (const int ahead : {0, 1, 2}) {
        on.adam({weights.view(), gradient.view(), mean.view(), square.view()}, schedules.data(), ahead);
      }
      return joined({weights.values(), mean.values(), square.values()});
    };
    EXPECT_LT(error_of(scenario, 0.1), 5e-5) << size;
  }
}

TEST_F(TrainingTest, AdamLeavesAWeightWithNoGradientWhereItIs) {
  const Schedules schedules(device(), {{.iterations = 1, .rate = 0.1F}});
  const auto weights = random_tensor(device(), {1, 1, 19}, 1);
  const auto zeros = random_tensor(device(), {1, 3, 19}, 1, 0, 0);
  const auto row = [&](int index) { return zeros.view().slice_rows(index, 1); };
  device().adam({weights.view(), row(0), row(1), row(2)}, schedules.data(), 0);
  EXPECT_EQ(weights.values(), random_numbers(19, 1));
}

TEST_F(TrainingTest, ATickMovesEveryScheduleAndNoOther) {
  const Schedules schedules(device(),
                            std::vector<Schedule>(34, {.sample = 16, .column = 32, .iteration = 3}));
  device().tick(schedules.data(), 33, {2, 128, 64});
  const std::vector<Schedule> moved = schedules.values();
  for (int replica = 0; replica < 34; ++replica) {
    const Schedule& schedule = moved[replica];
    EXPECT_EQ(Numbers({1.0 * schedule.iteration, 1.0 * schedule.sample, 1.0 * schedule.column}),
              replica < 33 ? Numbers({5, 144, 96}) : Numbers({3, 16, 32}));
  }
}

TEST_F(TrainingTest, ARecordedLoopTakesItsCountersFromTheDevice) {
  EXPECT_LT(error_of([](Device& on) { return small_training(on, {.replicas = 3, .passes = 3}); }), 2e-4);
}

TEST_F(TrainingTest, AReplicaDoesNotDependOnThoseBesideIt) {
  const Numbers alone = small_training(device(), {.replicas = 1, .passes = 2});
  Numbers among = small_training(device(), {.replicas = 5, .passes = 2});
  among.resize(alone.size());
  // cuBLAS may choose another algorithm, and so round differently, for another count of replicas.
  EXPECT_LE(largest_error(among, alone), on_hardware() ? 1e-4 : 0);
}

TEST_F(TrainingTest, TwoRunsGiveTheSameBits) {
  EXPECT_EQ(small_training(device(), {.replicas = 2, .passes = 2}),
            small_training(device(), {.replicas = 2, .passes = 2}));
}

const std::vector<Schedule> second_is_finished{
    {.iterations = 1}, {.iteration = 1, .iterations = 1}, {.iterations = 2}};

TEST_F(TrainingTest, MomentsAccumulateInDoubleForActiveReplicas) {
  for (const int rows : {1, 7, 33}) {
    for (const int samples : {1, 63, 65, 1000}) {
      const auto scenario = [&](Device& on) {
        const Schedules schedules(on, second_is_finished);
        Numbers start;
        for (int row = 0; row < 3 * rows; ++row) start.insert(start.end(), {1, 2, 1e30, -1e30});
        const auto sums = Tensor<double>(on, {3, rows, moment_count}).set(start);
        const auto values = random_tensor(on, {3, rows, samples}, 1, 999, 1001);
        const auto others = random_tensor(on, {3, rows, samples}, 2, 998, 1000.5);
        on.add_moments(values.view(), sums.view(), nullptr);
        on.add_moments(others.view(), sums.view(), schedules.data());
        return sums.values();
      };
      EXPECT_LT(error_of(scenario), 1e-13) << rows << ", " << samples;
    }
  }
}

TEST_F(TrainingTest, ANaNInAnySampleShowsInTheSum) {
  constexpr int n = 37;
  Numbers values(n * n, 1);
  for (int s = 0; s < n; ++s) values[s * n + s] = NAN;
  const auto tensor = Tensor<float>(device(), {1, n, n}).set(values);
  const auto sums = Tensor<double>(device(), {1, n, moment_count}).set(Numbers(n * moment_count));
  device().add_moments(tensor.view(), sums.view(), nullptr);
  const Numbers got = sums.values();
  for (int row = 0; row < n; ++row) EXPECT_TRUE(std::isnan(got[row * moment_count + moment_sum])) << row;
}

TEST_F(TrainingTest, ProductsAccumulateForActiveReplicas) {
  for (const int rows : {1, 7, 33, 100}) {
    for (const int samples : {1, 63, 65}) {
      const auto scenario = [&](Device& on) {
        const Schedules schedules(on, second_is_finished);
        const auto values = random_tensor(on, {3, rows, samples}, 1);
        const auto sums = Tensor<double>(on, {3, rows, rows}).set(random_numbers(3 * rows * rows, 2));
        const Tensor<float> work(on, {3, rows, rows});
        on.add_products(values.view(), sums.view(), work.view(), schedules.data());
        const Numbers all = sums.values();
        Numbers lower;
        for (int index = 0; index < std::ssize(all); ++index) {
          if (index % rows <= index / rows % rows) lower.push_back(all[index]);
        }
        return lower;
      };
      EXPECT_LT(error_of(scenario), 5e-6) << rows << ", " << samples;
    }
  }
}

}  // namespace
}  // namespace cuspde
