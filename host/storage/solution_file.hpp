#pragma once

// A finished solve as one safetensors file. docs/file-format.md describes it.

#include <filesystem>
#include <string_view>

#include "host/solver/result/results.hpp"

namespace cuspde {

/// Writes beside `file` and then takes its place, so that a failure leaves what was there.
void write_solution(const Results& results, const std::filesystem::path& file);

/// Throws InputError, with the file's name and the cause.
Results read_solution(const std::filesystem::path& file);

/// The same from a file's bytes. It allocates no more than a small multiple of their size for the networks.
Results decode_solution(std::string_view bytes);

}  // namespace cuspde
