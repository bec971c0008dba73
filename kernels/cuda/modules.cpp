#include "kernels/cuda/modules.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <mutex>
#include <utility>

#include <cuspde/errors.hpp>

#include "kernels/cuda/prelude.hpp"

namespace cuspde::gpu {
namespace {

/// What this process has compiled or read, for all its devices.
class Images {
 public:
  std::optional<std::string> find(const std::string& key) {
    const std::scoped_lock lock(mutex_);
    const auto found = images_.find(key);
    return found != images_.end() ? std::optional(found->second) : std::nullopt;
  }

  void keep(const std::string& key, const std::string& image) {
    const std::scoped_lock lock(mutex_);
    // A program that solves ever new equations must not grow without bound.
    if (images_.size() >= 2048) images_.clear();
    images_.emplace(key, image);
  }

 private:
  std::mutex mutex_;
  std::unordered_map<std::string, std::string> images_;
};

}  // namespace

Modules::Modules(const Gpu& gpu, const GpuOptions& options)
    : architecture_(10 * gpu.major + gpu.minor), note_(options.note) {
  const char* variable = std::getenv("CUSPDE_NVRTC");
  const std::string library = variable != nullptr ? variable : "";
  if (options.interpret || library == "off") return;
  try {
    nvrtc_.emplace(library);
  } catch (const DeviceError& error) {
    note_interpreting("every formula", error.what());
  }
}

void Modules::note(const std::string& text) {
  if (note_ && noted_.insert(text).second) note_(text);
}

void Modules::note_interpreting(const char* what, const std::string& cause) {
  note(fmt::format("the GPU interprets {}, which is slower, because {}", what, cause));
}

std::string Modules::image_of(const std::string& text) {
  static Images images;
  const std::string source = std::string(kernel_prelude) + text;
  const std::string key = nvrtc_->recipe(architecture_) + source;
  std::optional<std::string> image = images.find(key);
  if (image) return *image;
  image = disk_.find(key);
  if (!image) {
    image = nvrtc_->compile(source, architecture_).image;
    if (const std::string fault = disk_.keep(key, *image); !fault.empty()) note(fault);
  }
  images.keep(key, *image);
  return *image;
}

CUfunction Modules::function_of(const std::string& text) {
  const auto [entry, is_new] = loaded_.try_emplace(text);
  Loaded& loaded = entry->second;
  if (!is_new) return loaded.function;
  try {
    loaded.module = load_module(image_of(text));
    loaded.function = function_in(loaded.module, generated_kernel_name);
  } catch (const DeviceError& error) {
    note_interpreting("a formula", error.what());
  }
  return loaded.function;
}

}  // namespace cuspde::gpu
