#include "host/solver/scheme/averages.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/formula/derivative.hpp"
#include "host/solver/scheme/jumps.hpp"

namespace cuspde {
namespace {

/// An average's rows are A - A_u u - A_x x, then A_u and A_x.
int rows_of_one(const Model& model) { return 1 + model.u.length() + model.x.length(); }

/// With one more, for the choice of a branch.
int draw_rows(const Model& model) {
  int most = 0;
  for (const Average& average : model.averages) most = std::max(most, count_of(average.draws));
  return most + 1;
}

Expr point_of(const Model& model, const Average& average, const Expr& t, const Expr& x, const Expr& draws,
              const Expr& sign) {
  Substitution values = drawn_from(average.draws, draws, sign);
  values.insert(values.end(), {{model.t, t}, {model.x, x}});
  return mirrored(model, t, broadcast(substitute(average.at, values), x.length()));
}

/// Two for each draw, as Box and Muller's normal takes.
Expr phases_input(const Model& model) { return variable("phases", 2 * draw_rows(model)); }

Formulas fresh_phases(const Model& model) {
  const Expr phases = phases_input(model);
  return {.draws = {{phases, Op::uniform}}, .outputs = {{"next", phases}}};
}

/// Richtmyer's steps: the roots of the primes.
std::vector<double> sequence_steps(int count) {
  std::vector<int> primes;
  for (int n = 2; std::ssize(primes) < count; ++n) {
    const auto beyond = std::ranges::upper_bound(primes, std::sqrt(n));
    if (std::none_of(primes.begin(), beyond, [n](int prime) { return n % prime == 0; })) primes.push_back(n);
  }
  std::vector<double> steps;
  std::ranges::transform(primes, std::back_inserter(steps),
                         [](int prime) { return std::fmod(std::sqrt(prime), 1.0); });
  return steps;
}

/// From the "phases": the draws, a pair of points, and the next phases.
Formulas place_formulas(const Corrector& corrector, const Average& average, Averager::Side side) {
  const Model& model = corrector.scheme.model;
  const Expr& t = side == Averager::Side::start ? corrector.start : corrector.end;
  const Expr phases = phases_input(model);
  std::vector<Expr> rows;
  int first = 0;
  const auto take = [&](int length) { return slice(phases, std::exchange(first, first + length), length); };
  for (const auto& [drawn, law] : average.draws) {
    Expr& draw = rows.emplace_back(take(drawn.length()));
    if (law != Op::normal) continue;
    const Expr square = -2.0 * operation(Op::log, {operation(Op::max, {draw, 3e-8})});
    draw = operation(Op::sqrt, {square}) * operation(Op::cos, {2 * std::numbers::pi * take(drawn.length())});
  }
  rows.push_back(take(1));
  const Expr draws = concat(rows);
  const Expr stepped = phases + constant(sequence_steps(phases.length()));
  return {.uniforms = corrector.uniforms,
          .outputs = {{"draws", draws},
                      {"points", concat({point_of(model, average, t, corrector.x, draws, 1.0),
                                         point_of(model, average, t, corrector.x, draws, -1.0)})},
                      {"next", stepped - operation(Op::floor, {stepped})}}};
}

/// One term of an average, as a function of "x", and of the variables for u there and at the point "y".
struct Term {
  Term(const Corrector& corrector, const Average& average, Averager::Side side, const Expr& sign, bool slopes)
      : u(variable("here", corrector.scheme.components)), v(variable("there", u.length())) {
    const Model& model = corrector.scheme.model;
    const bool at_start = side == Averager::Side::start;
    const Expr& t = at_start ? corrector.start : corrector.end;
    const auto jet_at = [&](const char* name, const Expr& place) {
      const Jet raw = jet_input(model, name, false, t, place);
      return at_start ? corrector.guessed(place, raw) : corrector.predicted(place, raw);
    };
    const Expr y = variable("y", model.x.length());
    const Jet there = jet_at("read", y);
    const Expr moved =
        slopes ? point_of(model, average, t, corrector.x, variable("draws", draw_rows(model)), sign) : y;
    std::vector<Expr> changes;
    changes.reserve(there.gradient.size());
    for (const Expr& row : there.gradient) changes.push_back(slopes ? dot(row, moved - y) : 0.0);
    Expr at_y = v + concat(changes);
    if (const Boundary* wall = model.wall(); wall != nullptr && !wall->is_flux) {
      const Expr outside = substitute(concat(wall->value), {{model.t, t}, {model.x, moved}});
      at_y = operation(Op::select, {is_inside(model, t, y), at_y, outside});
    }
    value = substitute(
        average.of,
        {{model.t, t}, {model.x, corrector.x}, {model.u, u}, {average.y, moved}, {average.v, at_y}});
    known = {{u, jet_at("jet", corrector.x).u}, {v, there.u}};
  }

  Expr u;
  Expr v;
  Expr value;
  /// What those two are.
  Substitution known;
};

/// Adds to the "sums" of all averages. It has a set of uniforms for each sign.
Formulas term_formulas(const Corrector& corrector, int index, Averager::Side side, bool slopes) {
  const Model& model = corrector.scheme.model;
  const Expr sign = variable("sign");
  const Term term(corrector, model.averages[index], side, sign, slopes);
  const Expr by_u = broadcast(gradient(term.value, term.u), model.u.length());
  const Expr by_x = broadcast(slopes ? gradient(term.value, corrector.x) : 0.0, model.x.length());
  std::vector<Expr> rows(model.averages.size(), broadcast(0.0, rows_of_one(model)));
  rows[index] =
      substitute(concat({term.value - dot(by_u, term.u) - dot(by_x, corrector.x), by_u, by_x}), term.known);
  // The last row counts the terms of one average.
  rows.emplace_back(index == 0 ? 1.0 : 0.0);
  const Expr added = concat(rows);
  Formulas formulas{.uniforms = corrector.uniforms,
                    .outputs = {{"next", variable("sums", added.length()) + added}}};
  formulas.uniforms.push_back(sign);
  return formulas;
}

Formulas finish_formulas(int rows) {
  const Expr sums = variable("sums", rows + 1);
  return {.outputs = {{"means", slice(sums, 0, rows) / slice(sums, rows)}}};
}

/// The first k k of a path's rows are its weights.
Formulas branch_formulas(const Corrector& corrector, int index, int path_rows) {
  const Model& model = corrector.scheme.model;
  const int k = corrector.scheme.components;
  const Term term(corrector, model.averages[index], Averager::Side::end, 1.0, false);
  const Expr by_v = substitute(gradient(term.value, term.v), term.known);
  const Expr path = variable("path", path_rows);
  const Jet here =
      corrector.predicted(corrector.x, jet_input(model, "jet", false, corrector.end, corrector.x));
  std::vector<Expr> rows;
  for (int j = 0; j < k; ++j) {
    const Expr weights = slice(path, j * k, k);
    const Expr by_mean =
        slice(broadcast(gradient(dot(weights, concat(model.driver)), model.average_rows.value()),
                        model.average_rows->length()),
              index * rows_of_one(model));
    rows.push_back(
        broadcast(substitute(by_mean, jet_arguments(model, corrector.end, corrector.x, here)) * by_v, k));
  }
  const Expr away = static_cast<double>(model.averages.size()) * corrector.dt * concat(rows);
  const Expr stay = slice(path, 0, k * k);
  const Expr pull = sum(operation(Op::abs, {away}));
  const Expr chance = pull / (pull + sum(operation(Op::abs, {stay})) + 1e-30);
  const Expr choice = slice(variable("draws", draw_rows(model)), count_of(model.averages[index].draws));
  const Expr leaves = operation(Op::less, {choice, chance});
  const auto either = [&](const Expr& gone, const Expr& stayed) {
    return operation(Op::select, {leaves, gone, stayed});
  };
  const int read = jet_rows(model, false) - model.average_rows->length();
  return {.uniforms = corrector.uniforms,
          .outputs = {
              {"next x", either(variable("y", model.x.length()), corrector.x)},
              {"next jet", either(variable("read", read), variable("jet", read))},
              {"next path", concat({either(away / chance, stay / operation(Op::max, {1.0 - chance, 1e-7})),
                                    slice(path, k * k, path_rows - k * k)})}}};
}

}  // namespace

Model with_linearised_averages(Model model) {
  if (model.averages.empty()) return model;
  const int k = model.u.length();
  const Expr rows = variable("averages", static_cast<int>(model.averages.size()) * rows_of_one(model));
  Substitution linear;
  int first = 0;
  for (const Average& average : model.averages) {
    const Expr by_u = depends_on(average.of, model.u) ? slice(rows, first + 1, k) : 0.0;
    linear.emplace_back(average.mean, slice(rows, first) + dot(by_u, model.u) +
                                          dot(slice(rows, first + 1 + k, model.x.length()), model.x));
    first += rows_of_one(model);
  }
  for (Expr& term : model.driver) term = substitute(term, linear);
  model.average_rows = rows;
  return model;
}

int average_pairs(const Scheme& scheme, double share) {
  if (scheme.model.averages.empty()) return 0;
  return scheme.linear_in_averages ? 1 : static_cast<int>(std::clamp(std::round(0.5 / share), 4.0, 512.0));
}

Formulas scatter_formulas(const Model& model, int taken) {
  const Expr t = variable("t");
  const Expr chance = variable("chance");
  Formulas formulas{.uniforms = {t, chance}, .draws = {{variable("taken", taken)}}};
  const Expr state = variable("state", model.x.length());
  Expr x = state;
  // Twice, since the averages at those points read u further on.
  for (int round = 0; round < 2; ++round) {
    for (const Average& average : model.averages) {
      const Expr choice = formulas.draws.emplace_back(variable("choice"), Op::uniform).variable;
      std::vector<Expr> draws;
      draws.reserve(average.draws.size() + 1);
      for (const auto& [drawn, law] : average.draws)
        draws.push_back(formulas.draws.emplace_back(variable("draw", drawn.length()), law).variable);
      draws.push_back(choice);
      const Expr y = point_of(model, average, t, x, concat(draws), 1.0);
      const Expr moves = operation(Op::less, {static_cast<double>(model.averages.size()) * choice, chance});
      x = operation(Op::select, {moves * is_inside(model, t, y), y, x});
    }
  }
  formulas.outputs = {{"next", x}};
  return formulas;
}

Averager::Part::Part(Arena& arena, const Corrector& corrector, int index, int samples, bool slopes)
    : place{{{arena, place_formulas(corrector, corrector.scheme.model.averages[index], Side::start), samples},
             {arena, place_formulas(corrector, corrector.scheme.model.averages[index], Side::end), samples}}},
      term{{{arena, term_formulas(corrector, index, Side::start, slopes), samples, 2},
            {arena, term_formulas(corrector, index, Side::end, slopes), samples, 2}}} {}

Averager::Averager(Arena& arena, const Corrector& corrector, int samples, bool slopes)
    : arena_(arena),
      corrector_(corrector),
      slopes_(slopes),
      finish_(arena, finish_formulas(corrector.scheme.model.average_rows.value().length()), samples),
      fresh_(arena, fresh_phases(corrector.scheme.model), samples),
      schedules_(arena.take_schedules()),
      draws_(arena.take_cleared(draw_rows(corrector.scheme.model), samples)),
      phases_{arena.take(2 * draws_.rows, samples), arena.take(2 * draws_.rows, samples),
              arena.take(2 * draws_.rows, samples), arena.take(2 * draws_.rows, samples)},
      points_(arena.take(2 * corrector.scheme.dim, samples)),
      read_(arena.take_cleared(jet_rows(corrector.scheme.model, false), samples)),
      zeros_(arena.take_cleared(finish_.lowered().outputs[0].rows + 1, samples)),
      sums_{arena.take(zeros_.rows, samples), arena.take(zeros_.rows, samples)} {
  for (int index = 0; index < std::ssize(corrector.scheme.model.averages); ++index)
    parts_.emplace_back(arena, corrector, index, samples, slopes);
}

void Averager::set(std::span<const Numbers> clocks, int pairs) {
  clocks_.assign(clocks.begin(), clocks.end());
  pairs_ = pairs;
  std::vector<Numbers> signed_clocks;
  for (const double sign : {1.0, -1.0}) {
    for (const Numbers& clock : clocks) signed_clocks.emplace_back(clock)["sign"] = {sign};
  }
  for (Part& part : parts_) {
    for (Routine& routine : part.place) routine.set_uniforms(clocks);
    for (Routine& routine : part.term) routine.set_uniforms(signed_clocks);
  }
}

void Averager::seed(std::span<const RandomStream> streams) {
  std::vector<Schedule> schedules;
  for (const RandomStream& stream : streams) {
    // Far from the seeds that people count through, and from those of passes and rounds.
    schedules.push_back({.random = {stream.seed ^ 0xa5e7a6e5a5e7a6e5, stream.stage, stream.replica}});
  }
  arena_.upload(schedules_, schedules);
}

Floats Averager::point(int sign) const {
  return points_.slice_rows(sign * points_.rows / 2, points_.rows / 2);
}

void Averager::address(std::uint32_t first, std::uint32_t stride) {
  fresh_.advance({}, {{"next", phases_[0]}}, {schedules_, first});
  std::tie(next_, stride_) = std::pair(first + stride, stride);
}

void Averager::draw(const Part& part, Side side, ConstFloats x, ConstFloats phases, Floats next) {
  part.place.at(static_cast<std::size_t>(side))
      .evaluate({{"x", x}, {"phases", phases}}, {{"draws", draws_}, {"points", points_}, {"next", next}});
}

void Averager::evaluate(Side side, ConstFloats x, Floats jet, const Read& read, int repeats) {
  int added = 0;
  for (const Part& part : parts_) {
    for (int pair = 0; pair < pairs_ * repeats; ++pair) {
      draw(part, side, x, phases_[0], phases_[1]);
      std::swap(phases_[0], phases_[1]);
      for (int sign = 0; sign < 2; ++sign, ++added) {
        read(point(sign), read_, slopes_);
        part.term.at(static_cast<std::size_t>(side))
            .evaluate({{"x", x},
                       {"jet", jet},
                       {"draws", draws_},
                       {"y", point(sign)},
                       {"read", read_},
                       {"sums", added == 0 ? zeros_ : sums_.at(added % 2)}},
                      {{"next", sums_.at((added + 1) % 2)}}, sign);
      }
    }
  }
  const int rows = zeros_.rows - 1;
  finish_.evaluate({{"sums", sums_.at(added % 2)}}, {{"means", jet.slice_rows(jet.rows - rows, rows)}});
}

void Averager::branch(const Path& from, const Path& to, int turn, const Read& read) {
  const int index = turn % static_cast<int>(parts_.size());
  Part& part = parts_[index];
  if (!part.branch)
    part.branch.emplace(arena_, branch_formulas(corrector_, index, from.rows.rows), from.x.samples);
  part.branch->set_uniforms(clocks_);
  // Where the path goes must not depend on the sequence.
  fresh_.advance({}, {{"next", phases_[2]}}, {schedules_, std::exchange(next_, next_ + stride_)});
  draw(part, Side::end, from.x, phases_[2], phases_[3]);
  read(point(0), read_, true);
  part.branch->evaluate({{"x", from.x},
                         {"jet", from.jet},
                         {"path", from.rows},
                         {"draws", draws_},
                         {"y", point(0)},
                         {"read", read_}},
                        {{"next x", to.x}, {"next jet", to.jet}, {"next path", to.rows}});
}

}  // namespace cuspde
