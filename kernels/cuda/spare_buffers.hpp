#pragma once

#include <algorithm>
#include <cstddef>
#include <list>

#include "kernels/cuda/owners.hpp"
#include "kernels/device.hpp"

namespace cuspde::gpu {

/// Keeps memory that one stream has finished with, for its next request of that size. Freeing it would wait
/// for every other stream.
class SpareBuffers {
 public:
  explicit SpareBuffers(std::size_t most_bytes) : room_(most_bytes) {}

  /// The GPU must be current. The memory must not outlive this object.
  Memory take(std::size_t bytes) {
    auto block =
        std::ranges::find_if(blocks_, [&](const Block& one) { return !one.lent && one.bytes == bytes; });
    if (block == blocks_.end()) {
      if (bytes == 0 || bytes > room_) return make_buffer(bytes);
      block = blocks_.insert(block, {make_buffer(bytes), bytes});
      room_ -= bytes;
    }
    block->lent = true;
    return {block->buffer.get(), [block](std::byte* /*data*/) { block->lent = false; }};
  }

 private:
  struct Block {
    Buffer buffer;
    std::size_t bytes;
    bool lent = false;
  };

  std::list<Block> blocks_;
  std::size_t room_;
};

}  // namespace cuspde::gpu
