#pragma once

// The one owner of a network's layout. With the features phi of x,
//
//   h_1 = act(layer1 phi),   h_n = act(layer_n [1, h_n-1]),   output = readout [h_last, phi] + xi . square xi
//   / 2.
//
// A matrix reads as many leading features as it has columns for. xi is d of the features, from `linear_at`.

#include <compare>
#include <span>
#include <string>
#include <vector>

#include "host/solver/network/features.hpp"
#include "host/solver/result/record.hpp"

namespace cuspde {

/// Saved files hold these numbers.
enum class Nonlinearity : std::uint8_t { silu = 0, leaky_relu = 1, tanh = 2 };

struct Architecture {
  /// Its place among the solution's `Features`.
  int features = 0;
  /// The features that the first layer reads, and those that the readout does.
  int inputs = 0;
  int skipped = 0;
  int linear_at = 0;
  std::vector<int> widths{};
  int outputs = 0;
  Nonlinearity activation = Nonlinearity::tanh;
  /// The side of the quadratic form, or 0. Only a network of one output has one.
  int square = 0;

  struct Part {
    std::string name;
    int rows;
    int columns;
  };
  /// The layers, the readout and any square.
  [[nodiscard]] std::vector<Part> parts() const;
  [[nodiscard]] double weight_count() const;
  /// Writes what the shapes of the matrices do not tell.
  void describe(Record& record) const;

  auto operator<=>(const Architecture&) const = default;
};

/// The matrices of V, the network that gives z in some records, have this before their names.
inline const std::string v_prefix = "v/";
bool has_v(const Record& record);

Architecture architecture_of(const Record& record, const std::string& prefix = {});

/// Throws InputError unless the record holds all that its evaluation needs, in sizes that agree.
void check_record(const Record& record, std::span<const Features> features, int components);

}  // namespace cuspde
