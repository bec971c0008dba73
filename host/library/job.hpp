#pragma once

#include <cuspde/options.hpp>
#include <cuspde/problem.hpp>

#include "host/solver/result/results.hpp"

namespace cuspde {

/// Checks the options against their limits and against the problem, and fills in the defaults.
Job make_job(const Problem& problem, const Options& options);

/// The caller's own path of that number, or the sampled one.
NoisePath noise_path(const Job& job, const Options& options, int path);

/// Throws InputError for a path of the caller's that does not suit the grid, and warns of coarse ones.
std::vector<std::string> check_noise(const Job& job, const Options& options);

/// Throws InputError.
void check_query(const Problem& problem, const Query& query);

}  // namespace cuspde
