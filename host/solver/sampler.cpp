#include "host/solver/sampler.hpp"

namespace cuspde {

Sampler::Sampler(Arena& arena, const Scheme& scheme, Size size, ConstFloats later_weights)
    : arena_(arena),
      design_(scheme.design),
      size_(size),
      ends_(size.points * size.increments * (size.mirrored ? 2 : 1)),
      sample_(arena, sample_formulas(scheme, size.mirrored), size.points),
      data_target_(arena, target_formulas(scheme, true), ends_),
      network_target_(arena, target_formulas(scheme, false), ends_),
      states_(arena.take(2 * design_.dim, size.points * size.increments)),
      features_(arena.take(design_.network.inputs, size.points)),
      next_(arena.take(design_.dim, ends_)),
      next_features_(arena.take(design_.network.inputs, ends_)),
      targets_(arena.take(static_cast<int>(TargetRow::count) * design_.components, ends_)) {
  const bool needs_z = design_.uses_z && scheme.theta() < 1;
  later_ = arena.take_pass(design_.plain_network(), ends_, needs_z);
  later_.weights = later_weights;
  later_.input = next_features_;
  later_.u = arena.take(design_.network.u_outputs, ends_);
  if (needs_z) later_gradient_ = arena.take(design_.components * design_.network.inputs, ends_);
}

void Sampler::set_uniforms(const Wave& wave) {
  from_data_ = wave.from_data();
  const std::vector<Uniforms> uniforms = wave.uniforms();
  sample_.set_uniforms(uniforms);
  (from_data_ ? data_target_ : network_target_).set_uniforms(uniforms);
}

void Sampler::make(ConstFloats pool, const Schedule* schedules) {
  Device& device = arena_.device();
  for (int increment = 0; increment < size_.increments; ++increment) {
    const int mirror = size_.mirrored ? size_.increments + increment : increment;
    device.advance(
        sample_.program(),
        sample_.bind({pool},
                     {states(increment), features(), part(next_, increment), part(next_features_, increment),
                      part(next_, mirror), part(next_features_, mirror)}),
        {.schedules = schedules, .ahead = static_cast<std::uint32_t>(increment) << 30U, .pooled = true});
  }
  if (!from_data_) {
    device.forward(later_);
    if (!later_gradient_.empty()) differentiate_u(device, later_, design_.components, later_gradient_);
  }
  const Routine& target = from_data_ ? data_target_ : network_target_;
  device.evaluate(target.program(),
                  target.bind({next_, next_features_, later_.u, later_gradient_}, {targets_}));
}

void differentiate_u(Device& device, const NetworkPass& pass, int components, const Floats& gradient) {
  const int inputs = pass.shape.inputs;
  for (int j = 0; j < components; ++j)
    device.input_gradient(pass, j, gradient.slice_rows(j * inputs, inputs));
}

}  // namespace cuspde
