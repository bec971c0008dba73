#pragma once

// u(t, .) from the records of its steps, on a device. At a step's start it is the second kick of the step's
// function. Within a step u is smooth in time only while the noise is held still, so it is interpolated
// there, between the predictor's value and the corrector's, and the noise up to t is applied afterwards. The
// interpolation follows the drift, so a front that moves further than its width in a step stays one front.

#include <array>
#include <map>

#include "host/solver/network/step_function.hpp"
#include "host/solver/plan.hpp"

namespace cuspde {

/// What gives one replica's u at one time.
struct Instant {
  /// The step that holds the time; null at the data.
  SharedRecord own{};
  /// Within a step, the next one towards the data, if there is one.
  SharedRecord later{};
  bool within = false;
  /// In place of all that, the function 0.
  bool zero = false;
  Numbers uniforms{};
};

/// `steps` need only reach from the data to t. `t` lies in [0, T].
Instant instant_at(const Plan& plan, const NoisePath& noise, const Steps& steps, double t);

/// The same for paths that have left the step's start. Its network knows only its own samples, so where those
/// keep to a far smaller box than the later step's, as in a region that is a point, the later one serves
/// alone.
Instant instant_for_paths(const Plan& plan, const NoisePath& noise, const Steps& steps, double t);

class Field {
 public:
  /// With `with_z`, jets have rows for z.
  Field(Arena& arena, const Plan& plan, int samples, bool with_z);

  /// One for each replica, alike but for their numbers.
  void set(std::span<const Instant> replicas);
  /// Writes the first rows of a jet: u, and with `slopes` the rest.
  void evaluate(ConstFloats x, Floats jet, bool slopes);

  /// The last layer's units and the features, as the step that holds the time last computed them.
  [[nodiscard]] ConstFloats top() const { return own_->top(); }

  /// Takes at once the memory for the data and for the starts of steps with these networks.
  void reserve(const StepFunction::Key& key);
  /// Makes all that `evaluate` needs for the time that is set, so that it only queues work.
  void prepare(bool slopes) { tape(slopes); }

 private:
  /// What decides the formulas.
  struct Form {
    bool own = false;
    bool within = false;
    bool later = false;
    bool own_v = false;
    bool later_v = false;
    bool zero = false;
    bool slopes = false;
    /// In place of a jet: the points at which the two steps are read.
    bool places = false;
    auto operator<=>(const Form&) const = default;
  };

  [[nodiscard]] Formulas formulas(const Form& form) const;
  Routine& routine(const Form& form);
  const Routine& tape(bool slopes);
  StepFunction& function(const StepFunction::Key& key, int side);
  void read(StepFunction& function, bool has_v, ConstFloats x, Floats jet, bool slopes) const;

  Arena& arena_;
  const Plan& plan_;
  int samples_;
  bool with_z_;
  std::map<std::pair<StepFunction::Key, int>, StepFunction> functions_;
  std::map<Form, Routine> routines_;
  Expr drift_;
  Floats own_x_;
  Floats later_x_;
  Floats own_jet_;
  Floats later_jet_;

  Form form_;
  Routine* places_ = nullptr;
  StepFunction* own_ = nullptr;
  StepFunction* later_ = nullptr;
  std::vector<Numbers> uniforms_;
  /// Whether the routine without slopes, and that with them, has those uniforms.
  std::array<bool, 2> current_{};
};

}  // namespace cuspde
