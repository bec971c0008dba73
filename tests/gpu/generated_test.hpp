#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "host/gpu/gpus.hpp"

namespace cuspde {

/// Sets an environment variable for as long as it lives. Null unsets it.
class Variable {
 public:
  Variable(const char* name, const char* value) : name_(name) {
    if (const char* earlier = std::getenv(name)) earlier_ = earlier;
    set(value);
  }
  ~Variable() { set(earlier_ ? earlier_->c_str() : nullptr); }
  Variable(const Variable&) = delete;
  Variable& operator=(const Variable&) = delete;

 private:
  void set(const char* value) const {
    EXPECT_EQ(value != nullptr ? setenv(name_, value, 1) : unsetenv(name_), 0);
  }

  const char* name_;
  std::optional<std::string> earlier_;
};

/// The simulator, with generated kernels and no disk cache. A note that a test does not take fails it, since
/// the interpreter may have stood in.
class GeneratedTest : public testing::Test {
 protected:
  void TearDown() override { EXPECT_THAT(notes_, testing::IsEmpty()); }

  std::function<void(const std::string&)> listener() {
    return [this](const std::string& note) { notes_.push_back(note); };
  }
  std::unique_ptr<GpuDevice> open() { return open_gpu(0, std::nullopt, {.note = listener()}); }
  std::vector<std::string> take_notes() { return std::exchange(notes_, {}); }

 private:
  Variable compiler_{"CUSPDE_NVRTC", MOCK_NVRTC};
  Variable cache_{"CUSPDE_CACHE", "off"};
  std::vector<std::string> notes_;
};

}  // namespace cuspde
