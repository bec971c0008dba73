#include "host/solver/ledger.hpp"

#include <functional>
#include <numeric>
#include <utility>

namespace cuspde {

Ledger::Ledger(const Design& design) {
  const auto add = [&](Entry entry, const char* name, std::vector<int> shape = {1}) {
    fields_.at(static_cast<std::size_t>(entry)) = {name, static_cast<std::size_t>(size_), std::move(shape)};
    size_ += length(entry);
  };
  const int d = design.dim;
  const int k = design.components;
  add(Entry::x_mean, "x_mean", {d});
  add(Entry::x_inverse, "x_inverse", {d});
  add(Entry::u_offset, "u_offset", {k});
  add(Entry::u_scale, "u_scale", {k});
  add(Entry::z_scale, "z_scale", {k});
  add(Entry::skip, "skip", {k, design.skip ? design.network.inputs : 0});
  add(Entry::z_from_gradient, "z_from_gradient");
  add(Entry::x_low, "x_low", {d});
  add(Entry::x_high, "x_high", {d});
  add(Entry::unit_low, "unit_low", {design.network.width});
  add(Entry::unit_high, "unit_high", {design.network.width});
  add(Entry::iterations, "iterations");
  add(Entry::next_iterations, "next_iterations");
  add(Entry::misfit_floor, "misfit_floor");
  add(Entry::loss, "loss");
  add(Entry::u_size, "u_size", {k});
  add(Entry::misfit, "misfit");
  add(Entry::memory, "memory");
  add(Entry::unsettled, "unsettled");
  add(Entry::sampling_error, "sampling_error");
  add(Entry::concentration, "concentration");
  add(Entry::stiffness, "stiffness");
  add(Entry::tilt, "tilt");
  add(Entry::driver_error, "driver_error");
  add(Entry::noise_error, "noise_error");
  add(Entry::path_change, "path_change");
  add(Entry::rounding, "rounding");
}

int Ledger::length(Entry entry) const {
  const std::vector<int>& shape = field(entry).shape;
  return std::accumulate(shape.begin(), shape.end(), 1, std::multiplies{});
}

std::span<double> Ledger::operator()(StepRecord& record, Entry entry) const {
  return std::span(record.numbers).subspan(field(entry).offset, length(entry));
}

std::span<const double> Ledger::operator()(const StepRecord& record, Entry entry) const {
  return std::span(record.numbers).subspan(field(entry).offset, length(entry));
}

Expr Ledger::operator()(const Expr& numbers, Entry entry) const {
  return slice(numbers, static_cast<int>(field(entry).offset), length(entry));
}

}  // namespace cuspde
