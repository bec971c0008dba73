#pragma once

// What lies between the networks' GEMMs, one launch each. They cover both towers, or U's if `pass.v` is
// empty.

#include <cuda_runtime_api.h>

#include "kernels/network.hpp"

namespace cuspde::gpu {

/// Turns a layer's products, in `pass.hidden`, into its activations, and keeps their slopes.
void activate_layer(cudaStream_t stream, const NetworkPass& pass, int layer);

/// U's whole output layer, which is too narrow to be worth a GEMM, and the bias of V's.
void finish_heads(cudaStream_t stream, const NetworkPass& pass);

/// Takes a layer's `pass.delta` from the gradient by its activations to that by its products, and writes the
/// gradient of its biases and gains. For the last layer it also back-propagates through U's head, and writes
/// the gradient of that head and of V's bias.
void differentiate_layer(cudaStream_t stream, const NetworkPass& pass, int layer, ConstFloats u_gradient,
                         ConstFloats v_gradient, Floats gradient);

/// The same step for U's output `output`, in U's tower, and with no gradient for the weights.
void chain_layer(cudaStream_t stream, const NetworkPass& pass, int layer, int output);

}  // namespace cuspde::gpu
