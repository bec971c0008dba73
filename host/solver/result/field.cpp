#include "host/solver/result/field.hpp"

#include <algorithm>

#include "host/formula/derivative.hpp"
#include "host/solver/scheme/dynamics.hpp"
#include "host/solver/scheme/jet.hpp"
#include "host/solver/scheme/kick.hpp"
#include "host/solver/scheme/obstacle.hpp"
#include "host/solver/scheme/predictor.hpp"
#include "host/solver/scheme/scheme.hpp"
#include "host/solver/scheme/transport.hpp"

namespace cuspde {
namespace {

/// A map of u under a kick: the time of its g, the kick, and the time of the sigma in its z.
void add_kick(Numbers& uniforms, const std::string& name, double time, std::vector<double> kick,
              double z_time) {
  uniforms[name + " time"] = {time};
  uniforms[name + " kick"] = std::move(kick);
  uniforms[name + " z time"] = {z_time};
}

std::vector<double> shift_of(const Record& record, int components, double share) {
  std::vector<double> shift(components);
  if (const auto found = record.numbers.find("u_shift"); found != record.numbers.end()) {
    std::ranges::transform(found->second, shift.begin(), [&](double value) { return share * value; });
  }
  return shift;
}

/// Whether the samples of `own` span less than a quarter of what those of `later` do, in some coordinate.
bool is_much_narrower(const Record& own, const Record& later) {
  const auto widths = [](const Record& record) {
    if (!record.numbers.contains("x_low") || !record.numbers.contains("x_high")) return std::vector<double>();
    std::vector<double> spans = record.numbers.at("x_high");
    std::ranges::transform(spans, record.numbers.at("x_low"), spans.begin(), std::minus{});
    return spans;
  };
  const std::vector<double> narrow = widths(own);
  const std::vector<double> wide = widths(later);
  return narrow.size() == wide.size() &&
         !std::ranges::equal(narrow, wide, [](double a, double b) { return 4 * a >= b; });
}

}  // namespace

Instant instant_at(const Plan& plan, const NoisePath& noise, const Steps& steps, double t) {
  const double towards_data = plan.problem.is_initial() ? -1 : 1;
  const double rounding = 1e-12 * plan.problem.horizon();
  const auto found = std::ranges::partition_point(
      steps, [&](const SharedRecord& step) { return towards_data * (step->number("end") - t) <= rounding; });
  if (found == steps.end()) return {.uniforms = {{"own z time", {t}}}};

  Instant instant{.own = *found};
  const Segment segment = instant.own->segment();
  const Model& model = plan.problem.model();
  const Splitting splitting(plan.predictor, model.transport.has_value());
  const StepKicks kicks = step_kicks(segment, splitting, noise);
  if (is_constrained(model)) {
    instant.uniforms["constraints"] = constraints_at(model, t, plan.problem.horizon());
    instant.uniforms["extra"] = {0};
    instant.uniforms["later constraints"] = constraints_at(model, segment.end, plan.problem.horizon());
    // Between two steps it is the continuation value that is smooth, unless the later one has a date.
    if (relaxes(model)) instant.uniforms["later constraints"][0] = 0;
  }
  instant.within = std::abs(t - segment.start) > rounding;
  const double share = instant.within ? (t - segment.end) / (segment.start - segment.end) : 1;
  instant.uniforms["shift"] = shift_of(*instant.own, plan.problem.components(), share);
  if (!instant.within) {
    add_kick(instant.uniforms, "last", segment.inner_start(), kicks.after, segment.start);
    instant.uniforms["own z time"] = {segment.start};
    return instant;
  }
  // A step that reads its coefficients at its very ends interpolates u and z themselves, at a fixed x.
  const bool at_ends = segment.inset == 0;
  instant.uniforms["share"] = {share};
  instant.uniforms["drift time"] = {t};
  instant.uniforms["own lag"] = {at_ends ? 0 : -std::abs(t - segment.start)};
  instant.uniforms["later lag"] = {at_ends ? 0 : std::abs(segment.end - t)};
  if (model.transport) {
    instant.uniforms["later dB"] = increment_between(noise, t, segment.end);
    for (const double change : increment_between(noise, t, segment.start))
      instant.uniforms["own dB"].push_back(-change);
  }
  instant.uniforms["own z time"] = {at_ends ? segment.start : t};
  add_kick(instant.uniforms, "last", t, kick_to(segment, splitting, noise, t), t);
  add_kick(instant.uniforms, "first", segment.inner_end(), kicks.before, at_ends ? segment.end : t);
  if (std::next(found) != steps.end()) {
    instant.later = *std::next(found);
    const Segment next = instant.later->segment();
    add_kick(instant.uniforms, "later", next.inner_start(), step_kicks(next, splitting, noise).after,
             at_ends ? segment.end : t);
  }
  return instant;
}

Instant instant_for_paths(const Plan& plan, const NoisePath& noise, const Steps& steps, double t) {
  Instant instant = instant_at(plan, noise, steps, t);
  if (instant.within && instant.later && is_much_narrower(*instant.own, *instant.later)) {
    instant.uniforms["share"] = {0};
    std::ranges::fill(instant.uniforms["shift"], 0);
  }
  return instant;
}

Field::Field(Arena& arena, const Plan& plan, int samples, bool with_z)
    : arena_(arena),
      plan_(plan),
      samples_(samples),
      with_z_(with_z),
      drift_(as_simulated(plan.problem.model()).drift),
      own_x_(arena.take(plan.problem.dim(), samples)),
      later_x_(arena.take(plan.problem.dim(), samples)),
      own_jet_(arena.take(jet_rows(plan.problem.model(), with_z), samples)),
      later_jet_(arena.take(own_jet_.rows, samples)) {}

Formulas Field::formulas(const Form& form) const {
  const Model& model = plan_.problem.model();
  const Expr x = variable("x", model.x.length());
  if (form.zero)
    return {.outputs = {{"jet", broadcast(0.0, form.slopes ? own_jet_.rows : model.u.length())}}};
  Formulas result;
  const auto uniform = [&](const std::string& name, int length = 1) {
    return result.uniforms.emplace_back(variable(name, length));
  };
  const auto kicked = [&](const std::string& name, bool before, const Expr& place, const Jet& jet) {
    const NoiseFlow flow(model, plan_.predictor, uniform(name + " time"), model.x);
    const Expr kick = uniform(name + " kick", kick_length(model.dB.length()));
    const Expr map = before ? flow.before_corrector(model.u, kick) : flow.after_corrector(model.u, kick);
    return map_jet(model, uniform(name + " z time"), place, map, jet);
  };
  const auto constrain = [&](const char* name, const Expr& extra, const Expr& t, const Expr& place,
                             const Jet& jet) {
    if (!is_constrained(model)) return jet;
    return map_jet(model, t, place, constrained(model, uniform(name, constraint_numbers), extra), jet);
  };
  // Where the drift and the transport take x by the step's start or end, and a jet there as one at x.
  const Expr time = uniform("drift time");
  const Expr drift = substitute(drift_, {{model.t, time}, {model.x, x}});
  const auto shift = [&](const std::string& side) {
    Expr drifted = uniform(side + " lag") * drift;
    if (!model.transport) return drifted;
    return transported(model, time, x + drifted, uniform(side + " dB", model.dB.length())) - x;
  };
  const auto place = [&](const std::string& side) { return x + shift(side); };
  const auto brought_back = [&](const std::string& side, const Expr& t, Jet jet) {
    const Expr along = variable("along", x.length());
    const Expr turn = gradient(dot(along, shift(side)), x);
    for (std::size_t j = 0; j < jet.z.size(); ++j) {
      const Expr change = substitute(turn, {{along, jet.gradient[j]}});
      jet.gradient[j] = jet.gradient[j] + change;
      jet.z[j] = jet.z[j] + times_sigma(model, t, x, change);
    }
    return jet;
  };
  if (form.places) {
    result.outputs = {{"own x", place("own")}, {"later x", place("later")}};
    return result;
  }

  Jet jet = form.own ? jet_input(model, "own", form.own_v, uniform("own z time"), x)
                     : data_jet(model, uniform("own z time"), x);
  if (form.within) {
    const Expr t = uniform("first z time");
    const Expr end = place("later");
    const Jet node =
        form.later ? constrain("later constraints", 0.0, t, end,
                               kicked("later", false, end, jet_input(model, "later", form.later_v, t, x)))
                   : data_jet(model, t, end);
    Jet psi = kicked("first", true, end, node);
    // The steps' own z had sigma at the other place.
    for (std::size_t j = 0; !form.later_v && j < psi.z.size(); ++j)
      psi.z[j] = times_sigma(model, t, x, psi.gradient[j]);
    psi = brought_back("later", t, psi);
    jet = brought_back("own", t, jet);
    const Expr share = uniform("share");
    const auto mix = [&](Expr& own, const Expr& later) { own = later + share * (own - later); };
    mix(jet.u, psi.u);
    for (std::size_t j = 0; j < jet.z.size(); ++j) {
      mix(jet.gradient[j], psi.gradient[j]);
      mix(jet.z[j], psi.z[j]);
    }
  }
  if (form.own) {
    jet = kicked("last", form.within && plan_.predictor == Predictor::euler, x, jet);
    jet.u = jet.u + uniform("shift", model.u.length());
    jet = constrain("constraints", uniform("extra"), uniform("own z time"), x, jet);
  }
  result.outputs = {{"jet", form.slopes ? jet.rows(with_z_) : jet.u}};
  return result;
}

Routine& Field::routine(const Form& form) {
  if (!routines_.contains(form)) routines_.try_emplace(form, arena_, formulas(form), samples_);
  return routines_.at(form);
}

StepFunction& Field::function(const StepFunction::Key& key, int side) {
  return functions_.try_emplace({key, side}, arena_, plan_.features, key, samples_).first->second;
}

void Field::reserve(const StepFunction::Key& key) {
  function(key, 0);
  for (const bool own : {false, true}) routine({.own = own, .slopes = true});
}

void Field::set(std::span<const Instant> replicas) {
  const auto load = [&](SharedRecord Instant::* member, int side) -> StepFunction* {
    if (!(replicas[0].*member)) return nullptr;
    std::vector<SharedRecord> records;
    for (const Instant& instant : replicas) records.push_back(instant.*member);
    StepFunction::Key key = StepFunction::key_of(*records[0]);
    if (!with_z_) key.v.reset();
    StepFunction& found = function(key, side);
    found.load(records);
    return &found;
  };
  own_ = load(&Instant::own, 0);
  later_ = load(&Instant::later, 1);
  const Instant& first = replicas[0];
  form_ = {.own = own_ != nullptr,
           .within = first.within,
           .later = later_ != nullptr,
           .own_v = with_z_ && first.own && has_v(*first.own),
           .later_v = with_z_ && first.later && has_v(*first.later),
           .zero = first.zero};
  uniforms_.clear();
  for (const Instant& instant : replicas) uniforms_.push_back(instant.uniforms);
  current_ = {};
  places_ = first.within && (!drift_.is(0) || plan_.problem.model().transport) ? &routine({.places = true})
                                                                               : nullptr;
  if (places_ != nullptr) places_->set_uniforms(uniforms_);
}

const Routine& Field::tape(bool slopes) {
  Form form = form_;
  form.slopes = slopes;
  Routine& found = routine(form);
  if (!std::exchange(current_.at(slopes ? 1 : 0), true)) found.set_uniforms(uniforms_);
  return found;
}

void Field::read(StepFunction& function, bool has_v, ConstFloats x, Floats jet, bool slopes) const {
  function.evaluate(x, jet, slopes);
  const int first = jet_rows(plan_.problem.model(), false);
  if (slopes && has_v) function.evaluate_v(x, jet.slice_rows(first, jet.rows - first));
}

void Field::evaluate(ConstFloats x, Floats jet, bool slopes) {
  const Routine& routine = tape(slopes);
  if (places_ != nullptr) places_->evaluate({{"x", x}}, {{"own x", own_x_}, {"later x", later_x_}});
  if (own_ != nullptr) read(*own_, form_.own_v, places_ != nullptr ? own_x_ : x, own_jet_, slopes);
  if (later_ != nullptr) read(*later_, form_.later_v, places_ != nullptr ? later_x_ : x, later_jet_, slopes);
  routine.evaluate({{"x", x}, {"own", own_jet_}, {"later", later_jet_}}, {{"jet", jet}});
}

}  // namespace cuspde
