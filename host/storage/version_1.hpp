#pragma once

// The conversion from format version 1. Those files left their sizes and features to the defaults of release
// 0.1, which are written out here. It is frozen: nothing in it may follow today's recipes.

#include "host/solver/result/record.hpp"
#include "host/solver/result/results.hpp"
#include "host/storage/safetensors.hpp"

namespace cuspde::version_1 {

Features features(const Plan& plan);

/// The records of one plan, [path][run][step]. Its tensors' names have this prefix. Throws InputError.
std::vector<Record> read_steps(const Tensors& tensors, const std::string& prefix, const Job& job,
                               const Plan& plan);

}  // namespace cuspde::version_1
