#include "host/storage/safetensors.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>
#include <nlohmann/json.hpp>

#include <cuspde/errors.hpp>

#include "host/storage/bytes.hpp"

namespace cuspde {
namespace {

using Json = nlohmann::json;

constexpr std::size_t length_bytes = 8;
constexpr std::uint64_t too_large = std::numeric_limits<std::uint64_t>::max() / 2;
constexpr const char* metadata_key = "__metadata__";

/// At most `too_large`, whatever the shape.
std::uint64_t size_of(const Tensor& tensor) {
  std::uint64_t size = tensor.type == "F32" ? 4 : 8;
  for (const std::uint64_t extent : tensor.shape) {
    size = extent != 0 && size > too_large / extent ? too_large : size * extent;
  }
  return size;
}

template <class Read>
auto from_header(std::string_view file, Read read) {
  if (file.size() > length_bytes && file[length_bytes] != '{')
    throw InputError("it is not a safetensors file");
  if (header_size(file) > file.size()) throw InputError("it is cut short");
  try {
    return read(Json::parse(file.substr(length_bytes, header_size(file) - length_bytes)));
  } catch (const Json::exception&) {
    throw InputError("its header is damaged");
  }
}

}  // namespace

std::string make_header(const Metadata& metadata, std::span<const Tensor> tensors) {
  Json header;
  header[metadata_key] = metadata;
  std::uint64_t offset = 0;
  for (const Tensor& tensor : tensors) {
    Json& entry = header[tensor.name];
    entry["dtype"] = tensor.type;
    entry["shape"] = tensor.shape;
    entry["data_offsets"] = Shape{offset, offset + size_of(tensor)};
    offset += size_of(tensor);
  }
  // A file's name need not be UTF-8.
  std::string text = header.dump(-1, ' ', false, Json::error_handler_t::replace);
  text.resize((text.size() + 7) / 8 * 8, ' ');
  return std::string(bytes_of(std::array<std::uint64_t, 1>{text.size()})) + text;
}

std::size_t header_size(std::string_view file) {
  if (file.size() < length_bytes) return length_bytes;
  return length_bytes + std::min(values_in<std::uint64_t>(file.substr(0, length_bytes))[0], too_large);
}

Metadata read_metadata(std::string_view file) {
  return from_header(file, [](const Json& header) {
    return header.contains(metadata_key) ? header.at(metadata_key).get<Metadata>() : Metadata{};
  });
}

Tensors read_tensors(std::string_view file) {
  return from_header(file, [&](const Json& header) {
    const auto whole_numbers = [](const Json& list) {
      if (!list.is_array() ||
          !std::all_of(list.begin(), list.end(), std::mem_fn(&Json::is_number_unsigned))) {
        throw InputError("its header is damaged");
      }
      return list.get<Shape>();
    };
    const std::string_view data = file.substr(header_size(file));
    Tensors tensors;
    for (const auto& [name, entry] : header.items()) {
      if (name == metadata_key) continue;
      Tensor tensor{name, entry.at("dtype").get<std::string>(), whole_numbers(entry.at("shape"))};
      const Shape range = whole_numbers(entry.at("data_offsets"));
      if (range.size() != 2 || range[0] > range[1] || range[1] - range[0] != size_of(tensor)) {
        throw InputError(fmt::format("the size of its tensor '{}' is wrong", name));
      }
      if (range[1] > data.size()) throw InputError("it is cut short");
      tensor.bytes = data.substr(range[0], range[1] - range[0]);
      tensors.emplace(name, std::move(tensor));
    }
    return tensors;
  });
}

InputError wrong_tensor(const std::string& name) {
  return InputError{fmt::format("its tensor '{}' is missing, or has the wrong shape", name)};
}

std::string_view bytes_in(const Tensors& tensors, const Tensor& wanted) {
  const auto found = tensors.find(wanted.name);
  if (found == tensors.end() || found->second.type != wanted.type ||
      (wanted.shape.empty() ? found->second.shape.size() != 1 : found->second.shape != wanted.shape)) {
    throw wrong_tensor(wanted.name);
  }
  return found->second.bytes;
}

}  // namespace cuspde
