#include "host/storage/solution_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <limits>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

#include "host/solver/network/architecture.hpp"
#include "host/storage/bytes.hpp"
#include "host/storage/checksum.hpp"
#include "host/storage/description.hpp"
#include "host/storage/file.hpp"
#include "host/storage/record_tensors.hpp"
#include "host/storage/version_1.hpp"

namespace cuspde {
namespace {

constexpr const char* format_name = "cuspde";
constexpr int format_version = 2;
/// The checksum covers the whole file, with these digits in its own place.
constexpr std::string_view blank_checksum = "0000000000000000";

std::size_t checksum_offset(std::string_view file) {
  // Quotes inside JSON strings are escaped, so no user's text can match.
  constexpr std::string_view key = R"("checksum":")";
  const std::string_view header = file.substr(0, header_size(file));
  const std::size_t found = header.find(key);
  if (found == std::string_view::npos || found + key.size() + blank_checksum.size() > header.size()) {
    throw InputError("it has no checksum");
  }
  return found + key.size();
}

std::string prefix(std::size_t plan) { return plan == 0 ? "" : "check/"; }

Shape replica_axes(const Job& job) {
  return {static_cast<std::uint64_t>(job.paths), static_cast<std::uint64_t>(job.runs)};
}

void add_plan(std::vector<Source>& sources, const Results& results, std::size_t plan) {
  const Job& job = results.job;
  const std::vector<double>& times = job.plans[plan].times;
  sources.push_back({{prefix(plan) + "times", "F64", {times.size()}},
                     [&times](const Emit& emit) { emit(bytes_of(times)); }});
  Shape counts;
  std::vector<SharedRecord> steps;
  std::vector<SharedRecord> verdicts;
  for (const Replica& replica : results.replicas_of(plan)) {
    counts.push_back(replica.steps.size());
    steps.insert(steps.end(), replica.steps.begin(), replica.steps.end());
    verdicts.push_back(replica.verdict);
  }
  sources.push_back({{prefix(plan) + "step_counts", "I64", replica_axes(job)},
                     [counts](const Emit& emit) { emit(bytes_of(counts)); }});
  add_records(sources, prefix(plan) + "steps", steps);
  add_records(sources, prefix(plan) + "verdicts", verdicts);
}

/// The tensors in the file's order. Wider types come first, for alignment.
std::vector<Source> contents_of(const Results& results) {
  std::vector<Source> sources;
  std::vector<std::uint64_t> lengths;
  std::uint64_t rows = 0;
  for (const NoisePath& path : results.noise) rows += lengths.emplace_back(path.times().size());
  const std::uint64_t noises = results.job.plans.front().problem.noises();
  sources.push_back(
      {{"noise/lengths", "I64", {lengths.size()}}, [lengths](const Emit& emit) { emit(bytes_of(lengths)); }});
  sources.push_back({{"noise/times", "F64", {rows}}, [&results](const Emit& emit) {
                       for (const NoisePath& path : results.noise) emit(bytes_of(path.times()));
                     }});
  sources.push_back({{"noise/values", "F64", {rows, noises}}, [&results](const Emit& emit) {
                       for (const NoisePath& path : results.noise) emit(bytes_of(path.values()));
                     }});
  for (std::size_t plan = 0; plan < results.job.plans.size(); ++plan) add_plan(sources, results, plan);
  std::ranges::stable_partition(sources, [](const Source& source) { return source.tensor.type != "F32"; });
  return sources;
}

Metadata metadata_of(const Results& results) {
  Metadata metadata = describe(results.job);
  metadata["format"] = format_name;
  metadata["format_version"] = std::to_string(format_version);
  metadata["checksum"] = blank_checksum;
  metadata["cuspde_version"] = CUSPDE_VERSION;
  metadata["name"] = results.job.plans.front().problem.name();
  metadata["backend"] = results.backend == Backend::cuda ? "cuda" : "cpu";
  for (std::size_t index = 0; index < results.warnings.size(); ++index) {
    metadata[fmt::format("warning.{}", index)] = results.warnings[index];
  }
  const std::vector<Features>& features = results.job.plans.front().features;
  for (std::size_t index = 0; index < features.size(); ++index) {
    metadata[fmt::format("features.{}", index)] = features[index].listing;
  }
  if (results.job.noise_origin == noise_origin({})) return metadata;
  for (std::size_t path = 0; path < results.noise.size(); ++path) {
    metadata[fmt::format("noise.{}", path)] = results.noise[path].name();
  }
  return metadata;
}

void write_contents(const Results& results, LockedFile& file) {
  constexpr std::size_t buffer_bytes = 1 << 20;
  const std::vector<Source> sources = contents_of(results);
  std::vector<Tensor> tensors;
  std::ranges::transform(sources, std::back_inserter(tensors), &Source::tensor);
  std::string buffer = make_header(metadata_of(results), tensors);
  const std::size_t checksum_at = checksum_offset(buffer);
  Checksum checksum;
  std::size_t written = 0;
  const auto flush = [&] {
    checksum.add(buffer);
    file.write_at(written, buffer);
    written += buffer.size();
    buffer.clear();
  };
  file.truncate(0);
  for (const Source& source : sources) {
    source.emit([&](std::string_view bytes) {
      buffer += bytes;
      if (buffer.size() >= buffer_bytes) flush();
    });
  }
  flush();
  file.write_at(checksum_at, checksum.text());
}

std::vector<NoisePath> read_noise(const Job& job, const Metadata& metadata, const Tensors& tensors) {
  const std::uint64_t paths = job.paths;
  const std::uint64_t noises = job.plans.front().problem.noises();
  std::string_view times = bytes_in(tensors, {"noise/times", "F64", {}});
  std::string_view values =
      bytes_in(tensors, {"noise/values", "F64", {times.size() / sizeof(double), noises}});
  const auto take = [](std::string_view& bytes, std::size_t count) {
    const std::string_view taken = bytes.substr(0, count * sizeof(double));
    bytes.remove_prefix(taken.size());
    return values_in<double>(taken);
  };
  std::vector<NoisePath> noise;
  for (const auto rows : values_in<std::uint64_t>(bytes_in(tensors, {"noise/lengths", "I64", {paths}}))) {
    if (rows > times.size() / sizeof(double)) throw InputError("its noise paths have the wrong lengths");
    const auto name = metadata.find(fmt::format("noise.{}", noise.size()));
    noise.emplace_back(take(times, rows), take(values, rows * noises),
                       name != metadata.end() ? name->second : fmt::format("path {}", noise.size()));
  }
  return noise;
}

/// One plan's records, with the count of steps of each replica.
struct SavedPlan {
  Shape counts;
  std::vector<Record> steps;
  std::vector<Record> verdicts;
};

SavedPlan read_plan(const Tensors& tensors, const std::string& name, const Job& job) {
  SavedPlan saved{
      values_in<std::uint64_t>(bytes_in(tensors, {name + "step_counts", "I64", replica_axes(job)})), {}, {}};
  std::uint64_t total = 0;
  for (const std::uint64_t count : saved.counts) {
    // Only a check may have failed.
    if (count > 2 * limits::steps || (count == 0 && name.empty())) throw wrong_tensor(name + "step_counts");
    total += count;
  }
  if (total > 0) bytes_in(tensors, {name + "steps/start", "F64", {total}});
  saved.steps = read_records(tensors, name + "steps", total);
  saved.verdicts = read_records(tensors, name + "verdicts", saved.counts.size());
  return saved;
}

void enter_plan(SavedPlan saved, const Plan& plan, std::span<Replica> replicas) {
  auto record = saved.steps.begin();
  for (std::size_t index = 0; index < replicas.size(); ++index) {
    Replica& replica = replicas[index];
    replica.finished = true;
    if (index < saved.verdicts.size())
      replica.verdict = std::make_shared<const Record>(std::move(saved.verdicts[index]));
    for (std::uint64_t step = 0; step < saved.counts[index]; ++step, ++record) {
      check_record(*record, plan.features, plan.problem.components());
      if (step > 0 && replica.steps.back()->number("end") != record->number("start"))
        throw InputError("its time grid is wrong");
      replica.steps.push_back(std::make_shared<const Record>(std::move(*record)));
    }
    if (!replica.steps.empty()) check_times(plan.problem, times_of(replica.steps));
  }
}

/// Returns the version.
int check_format(const Metadata& metadata) {
  if (!metadata.contains("format") || metadata.at("format") != format_name) {
    throw InputError("it is not a finished solution that cuspde saved");
  }
  const int version = count_entry(metadata, "format_version", std::numeric_limits<int>::max());
  if (version > format_version) {
    throw InputError(
        fmt::format("it has format version {}, and this cuspde reads up to {}; install a newer one", version,
                    format_version));
  }
  return version;
}

void check_checksum(std::string_view file) {
  const std::size_t at = checksum_offset(file);
  Checksum checksum;
  checksum.add(file.substr(0, at)).add(blank_checksum).add(file.substr(at + blank_checksum.size()));
  if (checksum.text() != file.substr(at, blank_checksum.size())) {
    throw InputError("its checksum is wrong, so it was damaged or altered after it was saved");
  }
}

}  // namespace

void write_solution(const Results& results, const std::filesystem::path& file) {
  replace_file(file, [&](LockedFile& draft) { write_contents(results, draft); });
}

Results decode_solution(std::string_view bytes) {
  const Metadata metadata = read_metadata(bytes);
  const int version = check_format(metadata);
  const Tensors tensors = read_tensors(bytes);
  check_checksum(bytes);

  std::vector<std::vector<double>> times;
  for (std::size_t plan = 0; plan < (tensors.contains(prefix(1) + "times") ? 2 : 1); ++plan) {
    times.push_back(values_in<double>(bytes_in(tensors, {prefix(plan) + "times", "F64", {}})));
  }
  Results results{described_job(metadata, entry(metadata, "name"), std::move(times))};
  Job& job = results.job;
  // Every size is checked against the file's before the replicas are allocated.
  std::vector<SavedPlan> saved;
  for (Plan& plan : job.plans) {
    const std::string name = prefix(saved.size());
    if (version == 1) {
      plan.features = {version_1::features(plan)};
      plan.fixed_grid = plan.recipe == Recipe::paper || plan.problem.fixes_grid() ||
                        job.plans.front().grid() != plan.problem.grid();
      std::vector<Record> steps = version_1::read_steps(tensors, name, job, plan);
      saved.push_back({Shape(job.replicas_per_plan(), plan.steps()), std::move(steps), {}});
      continue;
    }
    while (metadata.contains(fmt::format("features.{}", plan.features.size()))) {
      plan.features.emplace_back(metadata.at(fmt::format("features.{}", plan.features.size())),
                                 plan.problem.dim());
    }
    saved.push_back(read_plan(tensors, name, job));
  }
  results.noise = read_noise(job, metadata, tensors);
  results.start();
  for (std::size_t plan = 0; plan < saved.size(); ++plan) {
    enter_plan(std::move(saved[plan]), job.plans[plan],
               std::span(results.replicas).subspan(plan * job.replicas_per_plan(), job.replicas_per_plan()));
  }
  results.backend = entry(metadata, "backend") == "cuda" ? Backend::cuda : Backend::cpu;
  while (metadata.contains(fmt::format("warning.{}", results.warnings.size()))) {
    results.warnings.push_back(metadata.at(fmt::format("warning.{}", results.warnings.size())));
  }
  return results;
}

Results read_solution(const std::filesystem::path& file) {
  const MappedFile mapped(file);
  try {
    return decode_solution(mapped.bytes());
  } catch (const InputError& error) {
    throw InputError(fmt::format("cannot use {}: {}", file.string(), error.what()));
  }
}

}  // namespace cuspde
