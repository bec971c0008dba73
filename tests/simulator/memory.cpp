#include "tests/simulator/memory.hpp"

#include <fmt/core.h>
#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "tests/simulator/simulator.hpp"

namespace cuspde::simulator {
namespace {

/// What cudaMalloc promises, and no more.
constexpr std::size_t alignment = 256;

DeviceMemory* instance = nullptr;
struct sigaction earlier_handler{};

std::size_t page() { return sysconf(_SC_PAGESIZE); }
std::size_t round_up(std::size_t bytes, std::size_t unit) { return (bytes + unit - 1) / unit * unit; }

}  // namespace

// Unchecked, since ASan holds the margins poisoned too.
[[gnu::no_sanitize_address]] bool still_poison(const std::byte* first, const std::byte* end) {
  std::byte all = poison;
  for (; first != end; ++first)
    all = static_cast<std::byte>(static_cast<int>(all) & static_cast<int>(*first));
  return all == poison;
}

DeviceMemory::DeviceMemory() {
  instance = this;
  struct sigaction handler{};
  handler.sa_sigaction = explain_fault;
  handler.sa_flags = SA_SIGINFO;
  sigaction(SIGSEGV, &handler, &earlier_handler);
}

void DeviceMemory::explain_fault(int /*signal*/, siginfo_t* info, void* /*context*/) {
  if (instance->running_ != nullptr) {
    violation(fmt::format("{} touched memory outside its arguments' allocations", instance->running_));
  }
  if (instance->holds(info->si_addr)) violation("host code touched device memory");
  // Somebody else's fault: it happens again, for their handler.
  sigaction(SIGSEGV, &earlier_handler, nullptr);
}

void* DeviceMemory::allocate(std::size_t bytes, int device) {
  if (bytes > hardware().memory_bytes - used(device)) return nullptr;
  const std::size_t page_bytes = round_up(bytes, page());
  void* mapping = mmap(nullptr, page_bytes + 2 * page(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapping == MAP_FAILED) return nullptr;
  std::byte* pages = static_cast<std::byte*>(mapping) + page();
  std::byte* data = pages + page_bytes - round_up(bytes, alignment);
  allocations_.emplace(data, Allocation{data, bytes, pages, page_bytes, device});
  return data;
}

bool DeviceMemory::release(void* data) {
  const auto found = allocations_.find(static_cast<const std::byte*>(data));
  if (found == allocations_.end()) return false;
  const Allocation& allocation = found->second;
  ASAN_UNPOISON_MEMORY_REGION(allocation.pages, allocation.page_bytes);
  munmap(allocation.pages - page(), allocation.page_bytes + 2 * page());
  allocations_.erase(found);
  return true;
}

std::size_t DeviceMemory::used(int device) const {
  std::size_t total = 0;
  for (const auto& [data, allocation] : allocations_)
    total += allocation.device == device ? allocation.bytes : 0;
  return total;
}

DeviceMemory::Allocation* DeviceMemory::find(const void* address) {
  const auto* byte = static_cast<const std::byte*>(address);
  auto after = allocations_.upper_bound(byte);
  if (after == allocations_.begin()) return nullptr;
  Allocation& allocation = (--after)->second;
  return std::less<>()(byte, allocation.data + allocation.bytes) ? &allocation : nullptr;
}

DeviceMemory::Allocation& DeviceMemory::owner(const Access& access, const char* name) {
  Allocation* allocation = find(access.first);
  if (allocation == nullptr)
    violation(fmt::format("{} was given host memory, or device memory that is freed", name));
  return *allocation;
}

void DeviceMemory::validate(Work& work, int device) {
  for (Access& access : work.accesses) {
    const Allocation& allocation = owner(access, work.name);
    if (allocation.device != device)
      violation(fmt::format("{} was given another device's memory", work.name));
    const std::size_t room = allocation.data + allocation.bytes - static_cast<const std::byte*>(access.first);
    if (access.bytes > room) {
      violation(fmt::format("an argument of {} reaches {} bytes past its allocation", work.name,
                            access.bytes - room));
    }
    if (access.bytes == 0) access.bytes = room;
  }
}

void DeviceMemory::run(const Work& work) {
  for (const Access& access : work.accesses) {
    Allocation& allocation = owner(access, work.name);
    if (allocation.open) continue;
    mprotect(allocation.pages, allocation.page_bytes, PROT_READ | PROT_WRITE);
    allocation.open = true;
    open_.push_back(&allocation);
    if (allocation.filled) continue;
    allocation.filled = true;
    std::fill_n(allocation.pages, allocation.page_bytes, poison);
    ASAN_POISON_MEMORY_REGION(allocation.pages, allocation.page_bytes);
    ASAN_UNPOISON_MEMORY_REGION(allocation.data, allocation.bytes);
  }
  running_ = work.name;
  work.run();
  running_ = nullptr;
  for (const Access& access : work.accesses) {
    if (!access.writes) continue;
    const Allocation& allocation = owner(access, work.name);
    if (!still_poison(std::max(allocation.pages, allocation.data - alignment), allocation.data) ||
        !still_poison(allocation.data + allocation.bytes, allocation.pages + allocation.page_bytes)) {
      violation(fmt::format("{} wrote outside an allocation", work.name));
    }
  }
}

void DeviceMemory::close_all() {
  for (Allocation* allocation : open_) {
    mprotect(allocation->pages, allocation->page_bytes, PROT_NONE);
    allocation->open = false;
  }
  open_.clear();
}

}  // namespace cuspde::simulator
