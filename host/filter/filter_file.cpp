// A saved filter: a safetensors file with the model's text, the history as two records, and a checksum in its
// last eight bytes.

#include <fmt/core.h>

#include <charconv>

#include <cuspde/errors.hpp>

#include "host/filter/history.hpp"
#include "host/storage/bytes.hpp"
#include "host/storage/checksum.hpp"
#include "host/storage/file.hpp"
#include "host/storage/record_tensors.hpp"
#include "host/text/characters.hpp"

namespace cuspde::filtering {
namespace {

constexpr const char* format_name = "cuspde-filter";
constexpr const char* format_version = "1";
const std::string constant_prefix = "constant.";
const std::string warning_prefix = "warning.";
const std::string evidence_prefix = "evidence/";

std::string checksum_of(std::string_view bytes) {
  return std::string(bytes_of(std::array{Checksum().add(bytes).value()}));
}

Weights weights_of(const Points& points) {
  return {static_cast<int>(points.rows()),
          static_cast<int>(points.cols()),
          {points.data(), points.data() + points.size()}};
}

Points points_in(const Record& record, const std::string& name, int dim, int count) {
  const auto found = record.weights.find(name);
  if (found == record.weights.end() || found->second.rows != dim || found->second.columns != count)
    throw wrong_tensor(name);
  return Eigen::Map<const Points>(found->second.values.data(), dim, count);
}

Record record_of(const Engine& engine, const History& history) {
  const Belief& belief = history.belief;
  Record record{.numbers = {{"dim", {1.0 * engine.model().dim()}},
                            {"tolerance", {engine.sizes().tolerance}},
                            {"times", {history.time, belief.time, belief.step}},
                            {"counts", {1.0 * history.values, 1.0 * history.further_warnings}},
                            {"shift", {belief.law.shift}},
                            {"leap", {belief.cloud.leap}},
                            {"log_likelihood", {belief.log_likelihood}}}};
  record.weights["cloud"] = weights_of(belief.cloud.points);
  if (belief.scouts.size() > 0) record.weights["scouts"] = weights_of(belief.scouts);
  for (const auto& [name, numbers] : belief.law.evidence) record.numbers[evidence_prefix + name] = numbers;
  if (!history.levels.empty())
    record.numbers.insert({{"levels", history.levels}, {"level_times", history.level_times}});
  if (belief.estimate) {
    record.numbers.insert({{"mean", numbers_of(belief.estimate->moments.mean)},
                           {"covariance", numbers_of(belief.estimate->moments.covariance.reshaped())},
                           {"error", {belief.estimate->error}}});
  }
  return record;
}

const std::vector<double>& numbers_in(const Record& record, const std::string& name, int count) {
  const auto found = record.numbers.find(name);
  if (found == record.numbers.end() || std::ssize(found->second) != count) throw wrong_tensor(name);
  return found->second;
}

const std::string& text_in(const Metadata& metadata, const std::string& key) {
  const auto found = metadata.find(key);
  if (found == metadata.end()) throw InputError(fmt::format("its header lacks '{}'", key));
  return found->second;
}

std::uint64_t whole_in(const Metadata& metadata, const std::string& key) {
  const std::string& text = text_in(metadata, key);
  std::uint64_t value = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), value).ec != std::errc())
    throw InputError(fmt::format("its '{}' is not a whole number", key));
  return value;
}

SharedRecord checked_network(const Engine& engine, Record record) {
  if (record.weights.empty()) return nullptr;
  check_record(record, engine.plan().features, 1);
  if (architecture_of(record) != engine.ridges().network) throw wrong_tensor("readout");
  return std::make_shared<const Record>(std::move(record));
}

History history_of(const Engine& engine, const Record& record) {
  const int d = engine.model().dim();
  const std::vector<double>& times = numbers_in(record, "times", 3);
  History history{.time = times[0], .values = record.count("counts")};
  history.further_warnings = static_cast<int>(std::clamp(numbers_in(record, "counts", 2)[1], 0.0, 1e9));
  if (history.values > 0 && engine.model().observed().value_or(history.values) != history.values)
    throw wrong_tensor("counts");
  if (record.numbers.contains("levels")) {
    history.levels = numbers_in(record, "levels", history.values);
    history.level_times = numbers_in(record, "level_times", history.values);
  }

  Belief& belief = history.belief;
  belief.time = times[1];
  belief.step = times[2];
  belief.law.shift = numbers_in(record, "shift", 1)[0];
  belief.cloud.leap = numbers_in(record, "leap", 1)[0];
  belief.log_likelihood = numbers_in(record, "log_likelihood", 1)[0];
  belief.cloud.points = points_in(record, "cloud", d, engine.sizes().cloud);
  if (record.weights.contains("scouts"))
    belief.scouts = points_in(record, "scouts", d, engine.sizes().scouts());
  for (const std::string name : {"t", "y", "share"}) {
    if (record.numbers.contains(evidence_prefix + "t"))
      belief.law.evidence[name] =
          numbers_in(record, evidence_prefix + name, name == "t" ? 1 : history.values);
  }
  if (record.numbers.contains("mean")) {
    belief.estimate = {{Eigen::Map<const Vector>(numbers_in(record, "mean", d).data(), d),
                        Eigen::Map<const Square>(numbers_in(record, "covariance", d * d).data(), d, d)},
                       numbers_in(record, "error", 1)[0]};
  }
  return history;
}

SavedFilter decode_filter(std::string_view bytes, FilterOptions options) {
  const Metadata metadata = read_metadata(bytes);
  if (!metadata.contains("format") || metadata.at("format") != format_name)
    throw InputError("it was not saved by a filter; `cuspde eval` reads a saved solution");
  if (text_in(metadata, "format_version") != format_version) throw InputError("it needs a newer cuspde");
  const Tensors tensors = read_tensors(bytes);
  if (!bytes.ends_with(checksum_of(bytes.substr(0, bytes.size() - sizeof(std::uint64_t)))))
    throw InputError("it was damaged or altered after it was saved");
  std::vector<Record> records = read_records(tensors, "filter", 2);

  const double tolerance = numbers_in(records[0], "tolerance", 1)[0];
  const Dice dice{whole_in(metadata, "seed"), whole_in(metadata, "streams")};
  if (options.tolerance.value_or(tolerance) != tolerance || options.seed.value_or(dice.seed) != dice.seed) {
    throw InputError(fmt::format("it was saved with --tolerance {} and --seed {}, which cannot change",
                                 tolerance, dice.seed));
  }
  options.tolerance = tolerance;
  Overrides overrides{.dim = records[0].count("dim")};
  Warnings warnings;
  for (const auto& [key, text] : metadata) {
    if (key.starts_with(constant_prefix)) overrides.constants[key.substr(constant_prefix.size())] = text;
    if (key.starts_with(warning_prefix)) warnings.push_back(printable(text));
  }
  const auto engine = std::make_shared<Engine>(
      StateSpaceModel::parse(text_in(metadata, "model"), text_in(metadata, "name"), overrides),
      std::move(options));
  History history = history_of(*engine, records[0]);
  history.belief.law.network = checked_network(*engine, std::move(records[1]));
  history.belief.cloud.dice = dice;
  history.warnings = std::move(warnings);
  return {engine, std::move(history)};
}

}  // namespace

void write_filter(const Engine& engine, const History& history, const std::filesystem::path& file) {
  const StateSpaceModel& model = engine.model();
  const Dice& dice = history.belief.cloud.dice;
  Metadata metadata{
      {"format", format_name}, {"format_version", format_version},  {"name", model.name()},
      {"model", model.text()}, {"seed", std::to_string(dice.seed)}, {"streams", std::to_string(dice.thrown)}};
  for (const auto& [name, value] : model.overrides().constants) metadata[constant_prefix + name] = value;
  for (std::size_t n = 0; n < history.warnings.size(); ++n)
    metadata[warning_prefix + std::to_string(n)] = history.warnings[n];

  const std::vector<SharedRecord> records{std::make_shared<const Record>(record_of(engine, history)),
                                          history.belief.law.network};
  std::vector<Source> sources;
  add_records(sources, "filter", records);
  std::vector<Tensor> tensors;
  std::string body;
  for (const Source& source : sources) {
    tensors.push_back(source.tensor);
    source.emit([&](std::string_view part) { body += part; });
  }
  tensors.push_back({"checksum", "I64", {1}});
  std::string bytes = make_header(metadata, tensors) + body;
  bytes += checksum_of(bytes);
  replace_file(file, [&](LockedFile& draft) {
    draft.truncate(0);
    draft.write_at(0, bytes);
  });
}

SavedFilter read_filter(const std::filesystem::path& file, FilterOptions options) {
  const MappedFile mapped(file);
  try {
    return decode_filter(mapped.bytes(), std::move(options));
  } catch (const InputError& error) {
    throw InputError(fmt::format("cannot go on from {}: {}", printable(file.string()), error.what()));
  }
}

}  // namespace cuspde::filtering
