#include "host/storage/description.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

#include "host/solver/recipe.hpp"
#include "host/storage/bytes.hpp"
#include "host/storage/checksum.hpp"

namespace cuspde {
namespace {

constexpr std::string_view constant_prefix = "set.";
constexpr const char* unset = "none";

InputError bad_entry(const std::string& key) {
  return InputError{fmt::format("its entry '{}' is missing or wrong", key)};
}

std::uint64_t number_entry(const Metadata& metadata, const std::string& key) {
  const std::string& text = entry(metadata, key);
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) throw bad_entry(key);
  return value;
}

std::optional<int> optional_entry(const Metadata& metadata, const std::string& key, int most) {
  if (entry(metadata, key) == unset) return std::nullopt;
  return count_entry(metadata, key, most);
}

/// Format 1 lacks these.
std::optional<double> positive_entry(const Metadata& metadata, const std::string& key) {
  if (!metadata.contains(key) || metadata.at(key) == unset) return std::nullopt;
  const std::string& text = metadata.at(key);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || !(value > 0)) throw bad_entry(key);
  return value;
}

bool is_second(const Metadata& metadata, const std::string& key, const char* first, const char* second) {
  if (entry(metadata, key) != first && entry(metadata, key) != second) throw bad_entry(key);
  return entry(metadata, key) == second;
}

std::string text_of(std::optional<int> value) { return value ? std::to_string(*value) : unset; }

Problem described_problem(const Metadata& metadata, const std::string& name) {
  Overrides overrides{.dim = count_entry(metadata, "dim", limits::dim)};
  for (const auto& [key, value] : metadata) {
    if (key.starts_with(constant_prefix)) overrides.constants[key.substr(constant_prefix.size())] = value;
  }
  return Problem::parse(entry(metadata, "problem"), name, overrides);
}

}  // namespace

void check_times(const Problem& problem, std::vector<double> times) {
  if (problem.is_initial()) std::ranges::reverse(times);
  const auto out_of_order = [](double a, double b) { return !(a < b); };
  if (times.size() < 2 || times.front() != 0 || times.back() != problem.horizon() ||
      std::ranges::adjacent_find(times, out_of_order) != times.end()) {
    throw InputError("its time grid is wrong");
  }
}

const std::string& entry(const Metadata& metadata, const std::string& key) {
  const auto found = metadata.find(key);
  if (found == metadata.end()) throw bad_entry(key);
  return found->second;
}

int count_entry(const Metadata& metadata, const std::string& key, int most) {
  const std::uint64_t value = number_entry(metadata, key);
  if (value < 1 || std::cmp_greater(value, most)) throw bad_entry(key);
  return static_cast<int>(value);
}

Metadata describe(const Job& job) {
  const Plan& plan = job.plans.front();
  Metadata metadata{
      {"problem", plan.problem.text()},
      {"dim", std::to_string(plan.problem.dim())},
      {"steps", plan.fixed_grid ? std::to_string(plan.steps()) : unset},
      {"times", plan.fixed_grid ? Checksum().add(bytes_of(plan.times)).text() : unset},
      {"paths", std::to_string(job.paths)},
      {"runs", std::to_string(job.runs)},
      {"noise", job.noise_origin},
      {"seed", std::to_string(plan.seed)},
      {"recipe", parts_of(plan.recipe).name},
      {"predictor", plan.predictor == Predictor::euler ? "euler" : "flow"},
      {"iterations", text_of(plan.iterations)},
      {"width", text_of(plan.width)},
      {"batch", text_of(plan.batch)},
      {"tolerance", plan.tolerance ? fmt::format("{}", *plan.tolerance) : unset},
      {"effort", plan.effort != 1 ? fmt::format("{}", plan.effort) : unset},
      {"verification_seed", job.plans.size() > 1 ? std::to_string(job.plans.back().seed) : unset},
  };
  for (const auto& [name, value] : plan.problem.overrides().constants) {
    metadata[std::string(constant_prefix) + name] = value;
  }
  return metadata;
}

Job described_job(const Metadata& metadata, const std::string& name, std::vector<std::vector<double>> times) {
  Plan plan{
      .problem = described_problem(metadata, name),
      .times = {},
      .fixed_grid = entry(metadata, "steps") != unset,
      .seed = number_entry(metadata, "seed"),
      .recipe = is_second(metadata, "recipe", "default", "paper") ? Recipe::paper : Recipe::standard,
      .predictor = is_second(metadata, "predictor", "flow", "euler") ? Predictor::euler : Predictor::flow,
      .iterations = optional_entry(metadata, "iterations", limits::iterations),
      .width = optional_entry(metadata, "width", limits::width),
      .batch = optional_entry(metadata, "batch", limits::batch),
      .tolerance = positive_entry(metadata, "tolerance"),
      .effort = positive_entry(metadata, "effort").value_or(1),
  };
  Job job{.plans = {},
          .paths = count_entry(metadata, "paths", limits::paths),
          .runs = count_entry(metadata, "runs", limits::runs),
          .noise_origin = entry(metadata, "noise")};
  for (std::vector<double>& grid : times) {
    check_times(plan.problem, grid);
    plan.times = std::move(grid);
    if (!job.plans.empty()) plan.seed = number_entry(metadata, "verification_seed");
    job.plans.push_back(plan);
  }
  return job;
}

std::optional<std::string> difference(const Metadata& described, const Job& job) {
  Metadata wanted = describe(job);
  for (const auto& [key, value] : described) {
    if (key.starts_with(constant_prefix)) wanted.try_emplace(key, unset);
  }
  const auto found = [&](const std::string& key) {
    return described.contains(key) ? described.at(key) : unset;
  };
  const auto differs = [&](const std::string& key) { return found(key) != wanted.at(key); };

  if (differs("problem")) return "another problem";
  for (const auto& [key, value] : wanted) {
    if (!differs(key)) continue;
    if (key == "noise") return "other noise paths";
    if (key == "times") return "another time grid";
    if (key == "verification_seed") return value == unset ? "a check" : "no check";
    const std::string name = key.starts_with(constant_prefix) ? key.substr(constant_prefix.size()) : key;
    return fmt::format("{} {}, not {}", name, found(key), value);
  }
  return std::nullopt;
}

std::string noise_origin(std::span<const NoisePath> own) {
  if (own.empty()) return "sampled";
  Checksum checksum;
  for (const NoisePath& path : own) {
    checksum.add(bytes_of(std::array{path.times().size()})).add(bytes_of(path.times()));
    checksum.add(bytes_of(path.values()));
  }
  return checksum.text();
}

}  // namespace cuspde
