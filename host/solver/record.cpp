#include "host/solver/record.hpp"

#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "host/solver/ledger.hpp"

namespace cuspde {

RecordLayout record_layout(const Plan& plan) {
  const Design design(plan);
  const NetworkShape& shape = design.network;
  RecordLayout layout;
  const auto add = [&](const char* name, std::vector<int> sizes) {
    const int count = std::accumulate(sizes.begin(), sizes.end(), 1, std::multiplies{});
    layout.weights.push_back({name, layout.weight_count, std::move(sizes)});
    layout.weight_count += static_cast<std::size_t>(count);
  };
  add("first", {shape.inputs, 2, shape.width});
  add("second", {2, shape.width, shape.width});
  add("v_head", {shape.width, shape.v_outputs});
  add("u_head", {shape.width, shape.u_outputs});
  add("hidden_bias", {2, 2, shape.width});
  add("u_bias", {shape.u_outputs});
  add("v_bias", {shape.v_outputs});
  if (shape.batch_norm) {
    add("gain", {2, 2, shape.width});
    add("batch_statistics", {2, 2, 2, shape.width});
  } else {
    add("u_correction", {design.components, 1 + shape.width});
  }

  const Ledger ledger(design);
  for (int index = 0; index < static_cast<int>(Entry::count); ++index) {
    const auto entry = static_cast<Entry>(index);
    if (ledger.length(entry) > 0) layout.numbers.push_back(ledger.field(entry));
  }
  layout.number_count = static_cast<std::size_t>(ledger.size());
  return layout;
}

TrainingSummary training_summary(const Plan& plan, const StepRecord& record) {
  const Ledger ledger{Design(plan)};
  // A record from a file may hold any number.
  const double iterations = std::fmin(std::fmax(ledger(record, Entry::iterations)[0], 0), 2e9);
  return {static_cast<int>(iterations), ledger(record, Entry::loss)[0]};
}

}  // namespace cuspde
