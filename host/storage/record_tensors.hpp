#pragma once

// A list of records as tensors. Each field is one flat tensor, GROUP/NAME, with the records end to end, and
// shapes/GROUP/NAME has each record's rows and columns: zeros where a record lacks the field.

#include <functional>

#include "host/solver/result/record.hpp"
#include "host/storage/safetensors.hpp"

namespace cuspde {

using Emit = std::function<void(std::string_view)>;

/// A tensor to be written, with what emits its bytes.
struct Source {
  Tensor tensor;
  std::function<void(const Emit&)> emit;
};

/// A record may be null.
void add_records(std::vector<Source>& sources, const std::string& group,
                 const std::vector<SharedRecord>& records);

/// Throws InputError. `count` must be known to be in proportion to the file's size.
std::vector<Record> read_records(const Tensors& tensors, const std::string& group, std::size_t count);

}  // namespace cuspde
