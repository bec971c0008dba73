#include "host/solver/network/architecture.hpp"

#include <fmt/core.h>

#include <algorithm>

#include <cuspde/errors.hpp>

namespace cuspde {
namespace {

std::string layer_name(std::size_t index) { return fmt::format("layer{}", index + 1); }

void require(bool holds, std::string_view name) {
  if (!holds) throw InputError(fmt::format("its tensor '{}' is missing, or has the wrong shape", name));
}

void require_numbers(const Record& record, const char* name, int count, bool optional = false) {
  const auto found = record.numbers.find(name);
  require(found == record.numbers.end() ? optional : std::ssize(found->second) == count, name);
}

Architecture checked_network(const Record& record, const std::string& prefix, const Features& features) {
  require(record.weights.contains(prefix + "layer1"), prefix + "layer1");
  require(record.weights.contains(prefix + "readout"), prefix + "readout");
  Architecture network = architecture_of(record, prefix);
  for (const auto& [name, rows, columns] : network.parts()) {
    const Weights& matrix = record.weights.at(prefix + name);
    require(matrix.rows == rows && matrix.columns == columns, prefix + name);
  }
  require(network.inputs <= features.values.length(), prefix + "layer1");
  require(network.skipped >= 1 && network.skipped <= features.values.length(), prefix + "readout");
  require(network.linear_at <= features.values.length() - features.x.length(), "linear_at");
  return network;
}

}  // namespace

std::vector<Architecture::Part> Architecture::parts() const {
  std::vector<Part> all;
  all.reserve(widths.size());
  for (std::size_t n = 0; n < widths.size(); ++n) {
    all.push_back({layer_name(n), widths[n], n == 0 ? inputs : 1 + widths[n - 1]});
  }
  all.push_back({"readout", outputs, widths.back() + skipped});
  if (square > 0) all.push_back({"square", square, square});
  return all;
}

double Architecture::weight_count() const {
  double count = 0;
  for (const Part& part : parts()) count += static_cast<double>(part.rows) * part.columns;
  return count;
}

void Architecture::describe(Record& record) const {
  record.numbers["features"] = {static_cast<double>(features)};
  record.numbers["linear_at"] = {static_cast<double>(linear_at)};
  record.numbers["activation"] = {static_cast<double>(activation)};
}

bool has_v(const Record& record) { return record.weights.contains(v_prefix + "readout"); }

Architecture architecture_of(const Record& record, const std::string& prefix) {
  Architecture network{.features = record.count("features"),
                       .inputs = record.weights.at(prefix + "layer1").columns,
                       .linear_at = record.count("linear_at"),
                       .activation = static_cast<Nonlinearity>(record.count("activation"))};
  for (auto layer = record.weights.find(prefix + "layer1"); layer != record.weights.end();
       layer = record.weights.find(prefix + layer_name(network.widths.size()))) {
    network.widths.push_back(layer->second.rows);
  }
  const Weights& readout = record.weights.at(prefix + "readout");
  network.outputs = readout.rows;
  network.skipped = readout.columns - network.widths.back();
  if (const auto square = record.weights.find(prefix + "square"); square != record.weights.end()) {
    network.square = square->second.rows;
  }
  return network;
}

void check_record(const Record& record, std::span<const Features> features, int components) {
  for (const char* name : {"start", "end", "inset", "features", "linear_at", "activation"}) {
    require_numbers(record, name, 1);
  }
  require(std::cmp_less(record.count("features"), features.size()), "features");
  require(record.count("activation") <= static_cast<int>(Nonlinearity::tanh), "activation");
  require(record.number("inset") >= 0 && record.number("inset") < 0.5, "inset");
  const Features& own = features[record.count("features")];
  const int dim = own.x.length();
  require_numbers(record, "scaling", own.scaling.length());
  require_numbers(record, "u_offset", components);
  require_numbers(record, "u_scale", components);
  require_numbers(record, "u_shift", components, true);

  const Architecture u = checked_network(record, {}, own);
  require(u.outputs == components && u.skipped >= u.inputs, "readout");
  require(u.square == 0 || (u.square == dim && components == 1 && u.linear_at + dim <= u.skipped), "square");
  require_numbers(record, "x_low", dim, !record.numbers.contains("x_high"));
  require_numbers(record, "x_high", dim, !record.numbers.contains("x_low"));
  if (!has_v(record)) return;
  const Architecture v = checked_network(record, v_prefix, own);
  require((v.outputs == components * dim || v.outputs == 2 * components * dim) && v.square == 0, "v/readout");
  require_numbers(record, "z_scale", components);
}

}  // namespace cuspde
