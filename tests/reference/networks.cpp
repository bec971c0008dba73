#include <cmath>
#include <numeric>
#include <utility>

#include "tests/reference/reference.hpp"

namespace cuspde::reference {
namespace {

double total(const Vector& row) { return std::accumulate(row.begin(), row.end(), 0.0); }
double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

Networks::Networks(const NetworkShape& shape, Vector weights, Matrix input)
    : shape_(shape), weights_(std::move(weights)), input_(std::move(input)) {
  lay_out();
  for (int tower = 0; tower < 2; ++tower) {
    run_hidden(layers_[0][tower], input_);
    run_hidden(layers_[1][tower], layers_[0][tower].activation);
    outputs_[tower] = product(heads_[tower], layers_[1][tower].activation);
    for (int j = 0; j < heads_[tower].outputs; ++j) {
      for (double& value : outputs_[tower][j]) value += weights_.at(heads_[tower].bias + j);
    }
  }
}

/// The parts follow each other in this order.
void Networks::lay_out() {
  const int width = shape_.width;
  int next = 0;
  const auto take = [&next](int count) { return std::exchange(next, next + count); };
  take(shape_.inputs * 2 * width);
  for (int tower = 0; tower < 2; ++tower) {
    layers_[0][tower].dense = {shape_.inputs, width, tower * width, 2 * width};
    layers_[1][tower].dense = {width, width, take(width * width), width};
  }
  heads_[1] = {width, shape_.v_outputs, take(width * shape_.v_outputs), shape_.v_outputs};
  heads_[0] = {width, shape_.u_outputs, take(width * shape_.u_outputs), shape_.u_outputs};
  for (auto& towers : layers_) {
    for (Layer& layer : towers) layer.dense.bias = take(width);
  }
  for (Dense& head : heads_) head.bias = take(head.outputs);
  for (auto& towers : layers_) {
    for (Layer& layer : towers) layer.dense.gain = take(width);
  }
}

Matrix Networks::product(const Dense& dense, const Matrix& below) const {
  Matrix result(dense.outputs, Vector(input_[0].size()));
  for (int j = 0; j < dense.outputs; ++j) {
    for (int i = 0; i < dense.inputs; ++i) {
      const double weight = weights_.at(dense.matrix + i * dense.row_stride + j);
      for (std::size_t s = 0; s < result[j].size(); ++s) result[j][s] += weight * below[i][s];
    }
  }
  return result;
}

void Networks::run_hidden(Layer& layer, const Matrix& below) const {
  layer.slope = layer.activation = layer.normalised = product(layer.dense, below);
  for (int j = 0; j < layer.dense.outputs; ++j) {
    Vector& row = layer.normalised[j];
    const auto count = static_cast<double>(row.size());
    double gain = 1;
    if (shape_.batch_norm) {
      layer.mean.push_back(total(row) / count);
      for (double& value : row) value -= layer.mean.back();
      layer.scale.push_back(1 / std::sqrt(dot(row, row) / count + 1e-5));
      for (double& value : row) value *= layer.scale.back();
      gain = weights_.at(layer.dense.gain + j);
    }
    for (std::size_t s = 0; s < row.size(); ++s) {
      const double a = gain * row[s] + weights_.at(layer.dense.bias + j);
      if (shape_.activation == Activation::silu) {
        const double logistic = (1 + std::tanh(a / 2)) / 2;
        layer.activation[j][s] = a * logistic;
        layer.slope[j][s] = logistic * (1 + a * (1 - logistic));
      } else {
        layer.slope[j][s] = a > 0 ? 1 : 0.01;
        layer.activation[j][s] = a * layer.slope[j][s];
      }
    }
  }
}

Matrix Networks::hidden() const {
  Matrix rows;
  for (const auto& towers : layers_) {
    for (const Layer& layer : towers)
      rows.insert(rows.end(), layer.activation.begin(), layer.activation.end());
  }
  return rows;
}

Vector Networks::statistics() const {
  Vector numbers;
  for (const auto part : {&Layer::mean, &Layer::scale}) {
    for (const auto& towers : layers_) {
      for (const Layer& layer : towers)
        numbers.insert(numbers.end(), (layer.*part).begin(), (layer.*part).end());
    }
  }
  return numbers;
}

Matrix Networks::product_backward(const Dense& dense, const Matrix& below, const Matrix& above,
                                  Vector& by_weights) const {
  Matrix by_below(dense.inputs, Vector(input_[0].size()));
  for (int i = 0; i < dense.inputs; ++i) {
    for (int j = 0; j < dense.outputs; ++j) {
      const int entry = dense.matrix + i * dense.row_stride + j;
      by_weights[entry] = dot(below[i], above[j]);
      for (std::size_t s = 0; s < above[j].size(); ++s) by_below[i][s] += weights_[entry] * above[j][s];
    }
  }
  return by_below;
}

void Networks::hidden_backward(const Layer& layer, Matrix& delta, Vector& by_weights) const {
  for (int j = 0; j < layer.dense.outputs; ++j) {
    Vector& row = delta[j];
    for (std::size_t s = 0; s < row.size(); ++s) row[s] *= layer.slope[j][s];
    const double by_bias = by_weights[layer.dense.bias + j] = total(row);
    if (!shape_.batch_norm) continue;
    const double by_gain = by_weights[layer.dense.gain + j] = dot(row, layer.normalised[j]);
    const auto count = static_cast<double>(row.size());
    for (std::size_t s = 0; s < row.size(); ++s) {
      row[s] = weights_[layer.dense.gain + j] * layer.scale[j] *
               (row[s] - by_bias / count - layer.normalised[j][s] * by_gain / count);
    }
  }
}

Networks::Gradient Networks::gradient(const std::array<Matrix, 2>& by_output) const {
  Gradient result{Vector(weights_.size(), NAN), Matrix(shape_.inputs, Vector(input_[0].size()))};
  for (int tower = 0; tower < 2; ++tower) {
    const Layer& lower = layers_[0][tower];
    const Layer& upper = layers_[1][tower];
    for (int j = 0; j < heads_[tower].outputs; ++j)
      result.by_weights[heads_[tower].bias + j] = total(by_output[tower][j]);
    Matrix delta = product_backward(heads_[tower], upper.activation, by_output[tower], result.by_weights);
    hidden_backward(upper, delta, result.by_weights);
    delta = product_backward(upper.dense, lower.activation, delta, result.by_weights);
    hidden_backward(lower, delta, result.by_weights);
    delta = product_backward(lower.dense, input_, delta, result.by_weights);
    for (int i = 0; i < shape_.inputs; ++i) {
      for (std::size_t s = 0; s < delta[i].size(); ++s) result.by_input[i][s] += delta[i][s];
    }
  }
  return result;
}

}  // namespace cuspde::reference
