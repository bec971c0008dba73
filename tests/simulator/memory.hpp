#pragma once

#include <csignal>
#include <cstddef>
#include <map>
#include <vector>

#include "tests/simulator/work.hpp"

namespace cuspde::simulator {

/// Fills new memory and its margins. Four of them are a float's NaN, and eight a double's.
inline constexpr std::byte poison{0xFF};

bool still_poison(const std::byte* first, const std::byte* end);

/// Each allocation is a mapping of its own between guard pages. It has no access rights except while device
/// work that names it runs, so the host faults if it touches it.
class DeviceMemory {
 public:
  struct Allocation {
    std::byte* data;
    std::size_t bytes;
    /// The whole pages around it.
    std::byte* pages;
    std::size_t page_bytes;
    int device;
    bool open = false;
    /// With poison, on first use.
    bool filled = false;
  };

  DeviceMemory();

  /// Null if the device is full.
  void* allocate(std::size_t bytes, int device);
  bool release(void* data);

  [[nodiscard]] std::size_t used(int device) const;
  [[nodiscard]] int allocations() const { return static_cast<int>(allocations_.size()); }
  [[nodiscard]] bool holds(const void* address) { return find(address) != nullptr; }

  /// Aborts unless each access lies within an allocation of that device. Gives bare pointers their extent.
  void validate(Work& work, int device);
  /// Runs `work` with its allocations open, and then checks their margins.
  void run(const Work& work);
  /// Before the host goes on.
  void close_all();

 private:
  Allocation* find(const void* address);
  Allocation& owner(const Access& access, const char* name);
  static void explain_fault(int signal, siginfo_t* info, void* context);

  std::map<const std::byte*, Allocation, std::less<>> allocations_;
  std::vector<Allocation*> open_;
  const char* running_ = nullptr;
};

}  // namespace cuspde::simulator
