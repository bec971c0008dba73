#include "host/storage/solution_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <limits>
#include <utility>

#include <cuspde/errors.hpp>

#include "host/storage/bytes.hpp"
#include "host/storage/checksum.hpp"
#include "host/storage/description.hpp"
#include "host/storage/file.hpp"

namespace cuspde {
namespace {

constexpr const char* format_name = "cuspde";
constexpr int format_version = 1;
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

/// One field of the records of a plan, as the tensor [path][run][step][the field's shape].
template <class T>
struct Column {
  Tensor tensor;
  std::size_t plan;
  std::vector<T> StepRecord::* member;
  std::size_t offset;
  std::size_t count;
};

template <class T>
std::vector<Column<T>> columns(const Job& job, std::vector<Field> RecordLayout::* fields,
                               std::vector<T> StepRecord::* member) {
  std::vector<Column<T>> all;
  for (std::size_t plan = 0; plan < job.plans.size(); ++plan) {
    const RecordLayout layout = record_layout(job.plans[plan]);
    for (const Field& field : layout.*fields) {
      Shape shape;
      for (const int extent : {job.paths, job.runs, job.plans[plan].steps()}) shape.push_back(extent);
      std::size_t count = 1;
      for (const int extent : field.shape) count *= shape.emplace_back(extent);
      const char* type = sizeof(T) == 4 ? "F32" : "F64";
      all.push_back({{prefix(plan) + field.name, type, shape}, plan, member, field.offset, count});
    }
  }
  return all;
}

auto number_columns(const Job& job) { return columns(job, &RecordLayout::numbers, &StepRecord::numbers); }
auto weight_columns(const Job& job) { return columns(job, &RecordLayout::weights, &StepRecord::weights); }

using Emit = std::function<void(std::string_view)>;

/// The tensors in the file's order, each with what emits its bytes. Wider types come first, for alignment.
struct Contents {
  std::vector<Tensor> tensors;
  std::vector<std::function<void(const Emit&)>> sources;

  void add(Tensor tensor, std::function<void(const Emit&)> source) {
    tensors.push_back(std::move(tensor));
    sources.push_back(std::move(source));
  }

  template <class T>
  void add(const Results& results, const std::vector<Column<T>>& all) {
    for (const Column<T>& column : all) {
      add(column.tensor, [&results, column](const Emit& emit) {
        for (const Replica& replica : results.replicas_of(column.plan)) {
          for (const StepRecord& record : replica.steps) {
            emit(bytes_of(std::span(record.*column.member).subspan(column.offset, column.count)));
          }
        }
      });
    }
  }
};

Contents contents_of(const Results& results) {
  Contents contents;
  for (std::size_t plan = 0; plan < results.job.plans.size(); ++plan) {
    const std::vector<double>& times = results.job.plans[plan].times;
    contents.add({prefix(plan) + "times", "F64", {times.size()}},
                 [&times](const Emit& emit) { emit(bytes_of(times)); });
  }
  std::vector<std::uint64_t> lengths;
  std::uint64_t rows = 0;
  for (const NoisePath& path : results.noise) rows += lengths.emplace_back(path.times().size());
  const std::uint64_t noises = results.job.plans.front().problem.noises();
  contents.add({"noise/lengths", "I64", {lengths.size()}},
               [lengths](const Emit& emit) { emit(bytes_of(lengths)); });
  contents.add({"noise/times", "F64", {rows}}, [&results](const Emit& emit) {
    for (const NoisePath& path : results.noise) emit(bytes_of(path.times()));
  });
  contents.add({"noise/values", "F64", {rows, noises}}, [&results](const Emit& emit) {
    for (const NoisePath& path : results.noise) emit(bytes_of(path.values()));
  });
  contents.add(results, number_columns(results.job));
  contents.add(results, weight_columns(results.job));
  return contents;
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
  if (results.job.noise_origin == noise_origin({})) return metadata;
  for (std::size_t path = 0; path < results.noise.size(); ++path) {
    metadata[fmt::format("noise.{}", path)] = results.noise[path].name();
  }
  return metadata;
}

void write_contents(const Results& results, LockedFile& file) {
  constexpr std::size_t buffer_bytes = 1 << 20;
  const Contents contents = contents_of(results);
  std::string buffer = make_header(metadata_of(results), contents.tensors);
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
  for (const auto& source : contents.sources) {
    source([&](std::string_view bytes) {
      buffer += bytes;
      if (buffer.size() >= buffer_bytes) flush();
    });
  }
  flush();
  file.write_at(checksum_at, checksum.text());
}

using Tensors = std::map<std::string, Tensor>;

/// The bytes of the tensor with that name, type and shape. With no shape, it may be any vector.
std::string_view bytes_in(const Tensors& tensors, const Tensor& wanted) {
  const auto found = tensors.find(wanted.name);
  if (found == tensors.end() || found->second.type != wanted.type ||
      (wanted.shape.empty() ? found->second.shape.size() != 1 : found->second.shape != wanted.shape)) {
    throw InputError(fmt::format("its tensor '{}' is missing, or has the wrong shape", wanted.name));
  }
  return found->second.bytes;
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

template <class T>
void find_columns(const Tensors& tensors, std::vector<Column<T>>& all) {
  for (Column<T>& column : all) column.tensor.bytes = bytes_in(tensors, column.tensor);
}

template <class T>
void read_columns(Results& results, const std::vector<Column<T>>& all, std::size_t RecordLayout::* total) {
  const std::size_t per_plan = results.job.replicas_per_plan();
  for (const Column<T>& column : all) {
    const std::size_t size = record_layout(results.job.plans[column.plan]).*total;
    const char* next = column.tensor.bytes.data();
    for (Replica& replica : std::span(results.replicas).subspan(column.plan * per_plan, per_plan)) {
      for (StepRecord& record : replica.steps) {
        (record.*column.member).resize(size);
        std::copy_n(next, column.count * sizeof(T),
                    reinterpret_cast<char*>((record.*column.member).data() + column.offset));
        next += column.count * sizeof(T);
      }
    }
  }
}

void check_format(const Metadata& metadata) {
  if (!metadata.contains("format") || metadata.at("format") != format_name) {
    throw InputError("it is not a finished solution that cuspde saved");
  }
  const int version = count_entry(metadata, "format_version", std::numeric_limits<int>::max());
  if (version > format_version) {
    throw InputError(
        fmt::format("it has format version {}, and this cuspde reads up to {}; install a newer one", version,
                    format_version));
  }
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
  const std::filesystem::path target = destination(file);
  LockedFile draft(target.string() + ".draft");
  try {
    write_contents(results, draft);
    draft.replace(target);
  } catch (...) {
    if (draft.path() != target) draft.remove();
    throw;
  }
}

Results decode_solution(std::string_view bytes) {
  const Metadata metadata = read_metadata(bytes);
  check_format(metadata);
  const Tensors tensors = read_tensors(bytes);
  check_checksum(bytes);

  std::vector<std::vector<double>> times;
  for (std::size_t plan = 0; plan < (tensors.contains(prefix(1) + "times") ? 2 : 1); ++plan) {
    times.push_back(values_in<double>(bytes_in(tensors, {prefix(plan) + "times", "F64", {}})));
  }
  Results results{described_job(metadata, entry(metadata, "name"), std::move(times))};
  // Every size is checked against the file's before the records are allocated.
  auto numbers = number_columns(results.job);
  auto weights = weight_columns(results.job);
  find_columns(tensors, numbers);
  find_columns(tensors, weights);
  results.noise = read_noise(results.job, metadata, tensors);
  results.start();
  read_columns(results, numbers, &RecordLayout::number_count);
  read_columns(results, weights, &RecordLayout::weight_count);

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
