#pragma once

// Solves that take milliseconds, for tests of everything but accuracy.

#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include <cuspde/cuspde.hpp>

namespace cuspde {

inline Options tiny(int paths = 1, int runs = 1) {
  return {.paths = paths, .runs = runs, .steps = 3, .iterations = 10, .width = 8, .backend = Backend::cpu};
}

/// All its error is in the fit, since the drift takes u away from the data's features.
inline Problem drifting_waves() {
  return Problem::from({.dim = 2,
                        .drift = "0.5",
                        .diffusion = "0.3*dW",
                        .terminal = {"2 + cos(3*x[0])*cos(3*x[1])"},
                        .low = {-1},
                        .high = {1}});
}

/// For that problem: so few iterations miss this tolerance, and the networks are free to grow.
inline Options in_several_passes() {
  return {.steps = 3, .iterations = 10, .backend = Backend::cpu, .tolerance = 1e-4, .effort = 10};
}

inline Problem arctan() { return Problem::load("arctan", {.dim = 2}); }

/// u and z of every path, at times on and off the grid: equal only if the networks are.
inline std::vector<double> fingerprint(const Solution& solution) {
  const std::vector x{0.05};
  std::vector<double> all;
  for (int path = 0; path < solution.paths(); ++path) {
    for (const double share : {0.0, 0.3, 0.5, 0.9, 1.0}) {
      const double t = share * solution.problem().horizon();
      const Value value = solution.evaluate(path, t, x);
      for (const auto& part :
           {value.u, solution.z_at(path, t, x), value.error.value_or(std::vector<double>())}) {
        all.insert(all.end(), part.begin(), part.end());
      }
    }
  }
  return all;
}

/// The message of the `Exception` that `action` throws.
template <class Exception = InputError, class Action>
std::string message_of(Action action) {
  try {
    static_cast<void>(action());
  } catch (const Exception& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

/// A folder that is removed with all that it holds.
class Folder {
 public:
  Folder() {
    std::string name = std::filesystem::temp_directory_path() / "cuspde-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make " + name);
    path_ = name;
  }
  ~Folder() { std::filesystem::remove_all(path_); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;

  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(path_))
      names.push_back(entry.path().filename());
    return names;
  }

 private:
  std::filesystem::path path_;
};

inline std::string contents(const std::filesystem::path& file) {
  return (std::ostringstream() << std::ifstream(file, std::ios::binary).rdbuf()).str();
}

inline void write(const std::filesystem::path& file, const std::string& bytes) {
  std::filesystem::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << bytes;
}

}  // namespace cuspde
