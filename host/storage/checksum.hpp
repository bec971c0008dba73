#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

struct XXH3_state_s;

namespace cuspde {

/// XXH3-64 of the bytes added so far. It guards against accidents, not against forgery.
class Checksum {
 public:
  Checksum();

  Checksum& add(std::string_view bytes);
  [[nodiscard]] std::uint64_t value() const;
  /// Sixteen hexadecimal digits.
  [[nodiscard]] std::string text() const;

 private:
  std::unique_ptr<XXH3_state_s, void (*)(XXH3_state_s*)> state_;
};

}  // namespace cuspde
