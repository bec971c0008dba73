#pragma once

// Averages of u over other points, from opposite pairs of random points. Each sample takes its draws in turn
// from a Kronecker sequence with a random start: they are unbiased one by one, and their errors cancel.
//
// Wherever the scheme reads the driver, it first finds each average A there, with its slopes in u and x. They
// join the jet, and the driver reads A + A_u du + A_x dx. So Newton's method, the targets' gradients and the
// weights along paths follow from the driver's formula as they do without averages.

#include <functional>

#include "host/solver/scheme/corrector.hpp"

namespace cuspde {

/// The model whose driver reads its averages in that way.
Model with_linearised_averages(Model model);

/// The pairs of points for one reading of the driver in a step of this share of the horizon. Their noise
/// biases a driver that is nonlinear in an average, so then they grow as the step shrinks, and finer grids
/// show that bias.
int average_pairs(const Scheme& scheme, double share);

/// Moves some of the samples of X to the averages' points, so that the networks are trained there too. Input
/// "state"; uniforms "t" and "chance"; output "next".
Formulas scatter_formulas(const Model& model, int taken);

class Averager {
 public:
  /// Writes u, and its gradient if asked, at the points.
  using Read = std::function<void(ConstFloats y, Floats jet, bool slopes)>;
  /// At a step's start u is read through the corrector's guess, and at its end through the predictor.
  enum class Side : std::uint8_t { start, end };

  /// Without `slopes`, A_x is left at 0.
  Averager(Arena& arena, const Corrector& corrector, int samples, bool slopes);

  /// The corrector's clock for each replica.
  void set(std::span<const Numbers> clocks, int pairs);
  /// One for each replica. The numbers that are drawn differ from the streams' own.
  void seed(std::span<const RandomStream> streams);
  /// Starts each sample's sequence anew. Sample s takes the numbers first + n stride + s, for n from 0.
  void address(std::uint32_t first, std::uint32_t stride);

  /// Completes the jet at x. Each call draws new points.
  void evaluate(Side side, ConstFloats x, Floats jet, const Read& read, int repeats = 1);

  /// What a path of the measurement carries.
  struct Path {
    Floats x;
    Floats jet;
    Floats rows;
  };
  /// The error at x depends on that at an average's point. So a path at a step's end goes on from there or
  /// from x, by chance, with weights that make up for it. The averages take turns.
  void branch(const Path& from, const Path& to, int turn, const Read& read);

 private:
  struct Part {
    Part(Arena& arena, const Corrector& corrector, int index, int samples, bool slopes);
    /// For each side.
    std::array<Routine, 2> place;
    std::array<Routine, 2> term;
    /// Only the measurement needs it.
    std::optional<Routine> branch;
  };

  void draw(const Part& part, Side side, ConstFloats x, ConstFloats phases, Floats next);
  [[nodiscard]] Floats point(int sign) const;

  Arena& arena_;
  const Corrector& corrector_;
  bool slopes_;
  std::vector<Part> parts_;
  Routine finish_;
  Routine fresh_;
  Schedule* schedules_;
  Floats draws_;
  /// The sequence's, now and next; and the same for a branch.
  std::array<Floats, 4> phases_;
  Floats points_;
  Floats read_;
  Floats zeros_;
  std::array<Floats, 2> sums_;
  std::vector<Numbers> clocks_;
  int pairs_ = 1;
  std::uint32_t next_ = 0;
  std::uint32_t stride_ = 0;
};

}  // namespace cuspde
