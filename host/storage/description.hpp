#pragma once

// A job as text: what a saved file says of its origin, and how two jobs are told apart.

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/solver/result/results.hpp"
#include "host/storage/safetensors.hpp"

namespace cuspde {

/// Equal for two jobs that give the same numbers. It leaves out labels, such as the problem's name.
Metadata describe(const Job& job);

/// The job that `metadata` describes, given each plan's times. Throws InputError.
Job described_job(const Metadata& metadata, const std::string& name, std::vector<std::vector<double>> times);

/// Throws InputError unless the times lead from the answer to the data.
void check_times(const Problem& problem, std::vector<double> times);

/// What first differs between `job` and the one described, as in "seed 1, not 2".
std::optional<std::string> difference(const Metadata& described, const Job& job);

/// `Job::noise_origin` for the caller's own paths, or for none.
std::string noise_origin(std::span<const NoisePath> own);

// These throw InputError if the entry is missing or out of range.
const std::string& entry(const Metadata& metadata, const std::string& key);
int count_entry(const Metadata& metadata, const std::string& key, int most);

}  // namespace cuspde
