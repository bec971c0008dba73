#include "host/solver/network/step_function.hpp"

#include <algorithm>

namespace cuspde {
namespace {

Formulas value_formulas(const Network& network) {
  const Expr offset = variable("u_offset", network.shape.outputs);
  const Expr scale = variable("u_scale", network.shape.outputs);
  return {.uniforms = {offset, scale}, .outputs = {{"u", offset + scale * network.value()}}};
}

Formulas gradient_formulas(const Network& network) {
  const Expr scale = variable("scale");
  return {.uniforms = {network.inputs.scaling, scale}, .outputs = {{"gradient", scale * network.gradient()}}};
}

/// z = z_scale V. A V of twice that length adds xi times its second half.
Formulas z_formulas(const Network& v, int components) {
  const int d = v.inputs.x.length();
  const Expr scale = variable("z_scale", components);
  const Expr output = v.value();
  const Expr xi = slice(variable("top", v.top.rows), v.shape.widths.back() + v.shape.linear_at, d);
  std::vector<Expr> rows;
  for (int j = 0; j < components; ++j) {
    Expr row = slice(output, j * d, d);
    if (output.length() > components * d) row = row + xi * slice(output, (components + j) * d, d);
    rows.push_back(slice(scale, j) * row);
  }
  return {.uniforms = {scale}, .outputs = {{"z", concat(rows)}}};
}

}  // namespace

StepFunction::Key StepFunction::key_of(const Record& record) {
  Key key{architecture_of(record)};
  if (has_v(record)) key.v = architecture_of(record, v_prefix);
  return key;
}

StepFunction::StepFunction(Arena& arena, std::span<const Features> features, const Key& key, int samples)
    : dim_(features[key.u.features].x.length()),
      u_(arena, features[key.u.features], key.u, samples, true),
      value_(arena, value_formulas(u_), samples),
      gradient_(arena, gradient_formulas(u_), samples, key.u.outputs),
      seeds_(take_ones_between(arena, key.u.outputs - 1, key.u.outputs - 1, samples)) {
  if (!key.v) return;
  v_.emplace(arena, features[key.v->features], *key.v, samples, false);
  z_.emplace(arena, z_formulas(*v_, key.u.outputs), samples);
}

void StepFunction::load(std::span<const SharedRecord> records) {
  if (std::ranges::equal(records, loaded_)) return;
  loaded_.clear();
  std::vector<const Record*> plain;
  std::vector<Numbers> numbers;
  for (const SharedRecord& record : records) {
    plain.push_back(record.get());
    numbers.push_back(record->numbers);
  }
  u_.load(plain);
  value_.set_uniforms(numbers);
  std::vector<Numbers> components;
  for (int j = 0; j < u_.shape.outputs; ++j) {
    for (const Numbers& one : numbers) {
      components.push_back({{"scaling", one.at("scaling")}, {"scale", {one.at("u_scale")[j]}}});
    }
  }
  gradient_.set_uniforms(components);
  if (v_) {
    v_->load(plain, v_prefix);
    z_->set_uniforms(numbers);
  }
  loaded_.assign(records.begin(), records.end());
}

void StepFunction::evaluate(ConstFloats x, Floats jet, bool slopes) {
  const int k = u_.shape.outputs;
  u_.forward(x, slopes);
  value_.evaluate({{"output", u_.output}, {"top", u_.top}, {"squared", u_.squared}}, {{"u", jet}});
  for (int j = 0; slopes && j < k; ++j) {
    u_.pull_back(seeds_.slice_rows(k - 1 - j, k));
    gradient_.evaluate({{"x", x}, {"by top", u_.by_top}, {"squared", u_.squared}},
                       {{"gradient", jet.slice_rows(k + j * dim_, dim_)}}, j);
  }
}

void StepFunction::evaluate_v(ConstFloats x, Floats z) {
  v_->forward(x, false);
  z_->evaluate({{"output", v_->output}, {"top", v_->top}}, {{"z", z}});
}

}  // namespace cuspde
