#include "host/storage/version_1.hpp"

#include <algorithm>
#include <cmath>

#include "host/formula/listing.hpp"
#include "host/storage/bytes.hpp"

namespace cuspde::version_1 {
namespace {

constexpr double silu = 0;
constexpr double leaky_relu = 1;
constexpr std::uint64_t most_skipped_dim = 128;

/// One record's part of the tensors that start with the axes [path, run, step].
class OldStep {
 public:
  OldStep(const Tensors& tensors, const std::string& prefix, const Job& job, const Plan& plan)
      : tensors_(tensors),
        prefix_(prefix),
        axes_{static_cast<std::uint64_t>(job.paths), static_cast<std::uint64_t>(job.runs),
              static_cast<std::uint64_t>(plan.steps())},
        paper_(plan.recipe == Recipe::paper),
        d_(plan.problem.dim()),
        k_(plan.problem.components()),
        inputs_(paper_ ? d_ : 2 * d_),
        width_(plan.width.value_or(paper_ ? static_cast<int>(d_) + (d_ < 50 ? 10 : 50) : 32)) {}

  Record convert(std::size_t index) {
    index_ = index;
    Record record;
    read_numbers(record);
    const bool uses_v = paper_ || numbers("z_from_gradient", {1})[0] == 0;
    for (std::uint64_t tower = 0; tower < (uses_v ? 2 : 1); ++tower) {
      for (const std::uint64_t layer : {0, 1}) {
        record.weights[std::string(tower == 0 ? "" : "v/") + (layer == 0 ? "layer1" : "layer2")] =
            hidden_layer(layer, tower);
      }
    }
    record.weights["readout"] = u_readout();
    if (uses_v)
      record.weights["v/readout"] = head("v", (paper_ ? 1 : 2) * k_ * d_, (paper_ ? 1 : 2) * k_ * d_, 0);
    return record;
  }

 private:
  template <class T>
  [[nodiscard]] std::vector<T> part(const std::string& name, const Shape& own) const {
    Shape shape = axes_;
    shape.insert(shape.end(), own.begin(), own.end());
    const std::string_view all = bytes_in(tensors_, {prefix_ + name, sizeof(T) == 4 ? "F32" : "F64", shape});
    const std::size_t size = all.size() / (axes_[0] * axes_[1] * axes_[2]);
    return values_in<T>(all.substr(index_ * size, size));
  }
  [[nodiscard]] std::vector<double> numbers(const std::string& name, const Shape& own) const {
    return part<double>(name, own);
  }
  [[nodiscard]] std::vector<float> floats(const std::string& name, const Shape& own) const {
    return part<float>(name, own);
  }

  void read_numbers(Record& record) const {
    std::vector<double>& scaling = record.numbers["scaling"] = numbers("x_mean", {d_});
    std::ranges::copy(numbers("x_inverse", {d_}), std::back_inserter(scaling));
    for (const char* name : {"u_offset", "u_scale", "z_scale"}) record.numbers[name] = numbers(name, {k_});
    for (const char* name : {"x_low", "x_high"}) record.numbers[name] = numbers(name, {d_});
    for (const char* name :
         {"iterations", "loss", "misfit", "memory", "unsettled", "sampling_error", "concentration",
          "stiffness", "tilt", "driver_error", "noise_error", "path_change", "rounding"}) {
      record.numbers[name] = numbers(name, {1});
    }
    record.numbers["size"] = numbers("u_size", {k_});
    record.numbers["watched_low"] = numbers("unit_low", {width_});
    record.numbers["watched_high"] = numbers("unit_high", {width_});
    record.numbers["watched_at"] = record.numbers["features"] = {0};
    record.numbers["linear_at"] = {1};
    record.numbers["activation"] = {paper_ ? leaky_relu : silu};
  }

  /// The paper's batch normalisation, gain (a - mean) inverse + bias, is folded in.
  [[nodiscard]] Weights hidden_layer(std::uint64_t layer, std::uint64_t tower) const {
    const std::uint64_t w = width_;
    const std::vector<float> old =
        layer == 0 ? floats("first", {inputs_, 2, w}) : floats("second", {2, w, w});
    const std::vector<float> bias = floats("hidden_bias", {2, 2, w});
    const std::vector<float> gain = paper_ ? floats("gain", {2, 2, w}) : std::vector<float>();
    const std::vector<float> statistics = paper_ ? floats("batch_statistics", {2, 2, 2, w}) : gain;
    Weights matrix = Weights::zeros(static_cast<int>(w), 1 + static_cast<int>(layer == 0 ? inputs_ : w));
    for (int row = 0; row < matrix.rows; ++row) {
      const std::size_t unit = (2 * layer + tower) * w + row;
      const float factor = paper_ ? gain[unit] * statistics[4 * w + unit] : 1;
      matrix.at(row, 0) = bias[unit] - (paper_ ? factor * statistics[unit] : 0);
      for (int i = 0; i + 1 < matrix.columns; ++i) {
        matrix.at(row, 1 + i) =
            factor * old[(layer == 0 ? 2 * static_cast<std::uint64_t>(i) + tower : tower * w + i) * w + row];
      }
    }
    return matrix;
  }

  /// The first `kept` outputs, as [units, bias, room for `features`].
  [[nodiscard]] Weights head(const std::string& name, std::uint64_t outputs, std::uint64_t kept,
                             std::uint64_t features) const {
    const std::vector<float> old = floats(name + "_head", {width_, outputs});
    const std::vector<float> bias = floats(name + "_bias", {outputs});
    Weights matrix = Weights::zeros(static_cast<int>(kept), static_cast<int>(width_ + 1 + features));
    for (int row = 0; row < matrix.rows; ++row) {
      for (int unit = 0; std::cmp_less(unit, width_); ++unit)
        matrix.at(row, unit) = old[unit * outputs + row];
      matrix.at(row, static_cast<int>(width_)) = bias[row];
    }
    return matrix;
  }

  /// The default recipe's U had two more outputs for each component, which only its training read.
  [[nodiscard]] Weights u_readout() const {
    Weights matrix = head("u", paper_ ? k_ : 3 * k_, k_, inputs_);
    if (paper_) return matrix;
    const auto w = static_cast<int>(width_);
    const std::vector<float> correction = floats("u_correction", {k_, 1 + width_});
    const std::vector<double> skip =
        d_ <= most_skipped_dim ? numbers("skip", {k_, inputs_}) : std::vector<double>();
    for (int row = 0; row < matrix.rows; ++row) {
      for (int n = 0; n <= w; ++n) matrix.at(row, n == 0 ? w : n - 1) += correction[row * (1 + width_) + n];
      for (int i = 0; !skip.empty() && std::cmp_less(i, inputs_); ++i) {
        matrix.at(row, w + 1 + i) = static_cast<float>(skip[row * inputs_ + i]);
      }
    }
    return matrix;
  }

  const Tensors& tensors_;
  const std::string& prefix_;
  Shape axes_;
  bool paper_;
  std::uint64_t d_;
  std::uint64_t k_;
  std::uint64_t inputs_;
  std::uint64_t width_;
  std::size_t index_ = 0;
};

}  // namespace

Features features(const Plan& plan) {
  const int d = plan.problem.dim();
  const Expr scaling = variable("scaling", 2 * d);
  const Expr xi = (variable("x", d) - slice(scaling, 0, d)) * slice(scaling, d, d);
  const double square_weight = std::min(0.5, 1 / std::sqrt(d));
  return {
      listing_of(plan.recipe == Recipe::paper ? concat({1.0, xi})
                                              : concat({1.0, xi, square_weight * (xi * xi) - square_weight})),
      d};
}

std::vector<Record> read_steps(const Tensors& tensors, const std::string& prefix, const Job& job,
                               const Plan& plan) {
  OldStep old(tensors, prefix, job, plan);
  std::vector<Record> records;
  for (std::size_t replica = 0; replica < job.replicas_per_plan(); ++replica) {
    for (int step = 0; step < plan.steps(); ++step) {
      records.push_back(old.convert(records.size()));
      records.back().set_segment({plan.times[step], plan.times[step + 1], 0});
    }
  }
  return records;
}

}  // namespace cuspde::version_1
