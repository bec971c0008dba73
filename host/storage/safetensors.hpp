#pragma once

// The safetensors container: the header's length in 8 bytes, a JSON header, and the tensors' bytes.

#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <cuspde/errors.hpp>

namespace cuspde {

using Metadata = std::map<std::string, std::string>;
using Shape = std::vector<std::uint64_t>;

struct Tensor {
  std::string name;
  /// "F32", "F64" or "I64".
  std::string type;
  Shape shape;
  /// Set by `read_tensors`, and then of just the size that the type and the shape call for.
  std::string_view bytes{};
};

using Tensors = std::map<std::string, Tensor>;

/// What precedes the bytes of these tensors, which follow in this order. Its size is a multiple of 8.
std::string make_header(const Metadata& metadata, std::span<const Tensor> tensors = {});

/// The size of the header that `file` starts with, which exceeds the file's if that is cut.
std::size_t header_size(std::string_view file);

// These throw InputError with a clause such as "it is cut short".
Metadata read_metadata(std::string_view file);
Tensors read_tensors(std::string_view file);
/// The bytes of the tensor with that name, type and shape. With no shape, it may be any vector.
std::string_view bytes_in(const Tensors& tensors, const Tensor& wanted);

InputError wrong_tensor(const std::string& name);

}  // namespace cuspde
