#include "host/solver/simulation/simulator.hpp"

#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

/// The error left on the finer of two grids is their difference at first order, and a third of it at second.
constexpr double extrapolation = 0.5;

void upload_one(const Arena& arena, const Floats& view, const Weights& matrix) {
  upload_weights(arena, view, std::array{&matrix});
}

}  // namespace

int Simulator::lanes_for(const Ladder& ladder) {
  // Sub-steps are cheap, so that more lanes must share the cost of setting each up.
  if (!ladder.with_networks && ladder.own.legs.size() == 1 && ladder.work < 2000) return 16 * tuning.lanes;
  return ladder.most_substeps >= 8 || !ladder.with_networks ? 4 * tuning.lanes : tuning.lanes;
}

Simulator::Simulator(Device& device, const Plan& plan, const Scheme& scheme, const Ladder& ladder)
    : arena_(device, 1),
      corrector_(scheme, ladder.kind),
      rows_{scheme.components},
      lanes_(lanes_for(ladder)),
      field_(arena_, plan, lanes_, ladder.kind.with_z),
      transition_(
          arena_, corrector_,
          {.samples = lanes_, .most_substeps = ladder.most_substeps, .with_rule = ladder.with_networks}),
      node_(arena_, node_formulas(corrector_), lanes_),
      path_(arena_, path_formulas(corrector_), lanes_),
      schedules_{arena_.take_schedules(), arena_.take_schedules()},
      guessed_(arena_.take(jet_rows(scheme.model, ladder.kind.with_z), lanes_)),
      control_(arena_.take(corrector_.control_rows(), lanes_)),
      ends_(arena_.take(scheme.dim, lanes_)),
      end_jets_(arena_.take(guessed_.rows, lanes_)),
      zeros_(arena_.take_cleared(scheme.components, lanes_)),
      partial_sums_{arena_.take(zeros_.rows, lanes_), arena_.take(zeros_.rows, lanes_)},
      expected_{arena_.take(zeros_.rows, lanes_), arena_.take(zeros_.rows, lanes_)},
      residuals_(arena_.take(zeros_.rows, lanes_)) {
  if (corrector_.needs_guess()) guess_.emplace(arena_, corrector_.guess_formulas(), lanes_);
  for (State* state : {&launch_, states_.data(), &states_[1]}) {
    *state = {arena_.take(scheme.dim, lanes_), arena_.take_cleared(guessed_.rows, lanes_),
              arena_.take(rows_.count(), lanes_)};
  }
  Weights first = Weights::zeros(rows_.count(), lanes_);
  for (int j = 0; j < rows_.components; ++j)
    std::fill_n(&first.at(j * rows_.components + j, 0), lanes_, 1.0F);
  upload_one(arena_, launch_.path, first);
}

void Simulator::queue_rule(const State& from, const Floats& expected, const State* to, bool vanishes) {
  const int nodes = transition_.nodes();
  const bool apart = vanishes || transition_.plain_path() == nodes;
  const auto walk = [&](int node, const Floats& x, const Floats& jet, bool slopes) {
    transition_.walk(node, from.x, control_, x);
    field_.evaluate(x, jet, slopes);
  };
  if (vanishes) arena_.clear(expected);
  for (int node = 0; !vanishes && node < nodes; ++node) {
    const bool goes_on = to != nullptr && !apart && node == transition_.plain_path();
    const Floats x = goes_on ? to->x : ends_;
    const Floats jet = goes_on ? to->jet : end_jets_;
    walk(node, x, jet, goes_on ? corrector_.needs_guess() : corrector_.scheme.reads_slope);
    node_.evaluate({{"x", x},
                    {"jet", jet},
                    {"control", control_},
                    {"increments", transition_.increments()},
                    {"weight", transition_.weight(node)},
                    {"sum", node == 0 ? zeros_ : partial_sums_.at(node % 2)}},
                   {{"next", node + 1 == nodes ? expected : partial_sums_.at((node + 1) % 2)}});
  }
  if (to != nullptr && apart) {
    walk(transition_.plain_path(), to->x, to->jet, corrector_.needs_guess());
  }
}

Weights Simulator::follow(const Route& route, bool twice, MomentSums* squares, const Poll& poll) {
  const Scheme& scheme = corrector_.scheme;
  State from = launch_;
  std::uint32_t first = 0;
  for (std::size_t index = 0; index < route.legs.size(); ++index) {
    const Route::Leg& leg = route.legs[index];
    const State& to = states_.at(index % 2);
    for (Routine* routine : {&node_, &path_, guess_ ? &*guess_ : nullptr}) {
      if (routine != nullptr) routine->set_uniforms({&leg.clock, 1});
    }
    field_.set({&leg.end, 1});
    transition_.set_substeps({&leg.substeps, 1});
    if (guess_)
      guess_->evaluate({{"x", from.x}, {"jet", from.jet}}, {{"guess", guessed_}, {"control", control_}});

    // T is 0 at every node where u is, if nothing adds to it.
    const bool vanishes = leg.end.zero && !scheme.has_driver && !scheme.has_noise;
    const auto stride = static_cast<std::uint32_t>(lanes_);
    for (int rule = twice ? 1 : 0; rule >= 0; --rule) {
      transition_.draw({schedules_.at(rule), first, stride, leg.merged});
      queue_rule(from, expected_.at(rule), rule == 0 ? &to : nullptr, vanishes);
    }
    first += stride * static_cast<std::uint32_t>(leg.substeps.size() - 1) * (leg.merged ? 2 : 1);

    path_.evaluate({{"path", from.path},
                    {"x", from.x},
                    {"jet", from.jet},
                    {"guess", guessed_},
                    {"control", control_},
                    {"expected", expected_[0]},
                    {"second expected", expected_.at(twice ? 1 : 0)},
                    {"end x", to.x},
                    {"end jet", to.jet},
                    {"increments", transition_.increments()}},
                   {{"next", to.path}, {"residual", residuals_}});
    if (squares != nullptr) {
      const int k = rows_.components;
      arena_.device().add_moments(residuals_, squares->view().slice_rows(static_cast<int>(index) * k, k),
                                  nullptr);
    }
    from = to;
    poll();
  }
  return download_weights(arena_, from.path)[0];
}

Weights& Simulator::launch(const Ladder& ladder, std::span<const double> points) {
  if (std::ranges::equal(points, launched_)) return launched_u_;
  const int d = corrector_.scheme.dim;
  const auto count = static_cast<int>(points.size()) / d;
  Weights starts = Weights::zeros(d, lanes_);
  for (int lane = 0; lane < lanes_; ++lane) {
    for (int i = 0; i < d; ++i) starts.at(i, lane) = static_cast<float>(points[lane % count * d + i]);
  }
  upload_one(arena_, launch_.x, starts);
  field_.set({&ladder.own.start, 1});
  field_.evaluate(launch_.x, launch_.jet, corrector_.needs_guess());
  launched_.assign(points.begin(), points.end());
  return launched_u_ = download_weights(arena_, launch_.jet)[0];
}

Simulator::Round Simulator::run(const Ladder& ladder, std::span<const double> points,
                                const RandomStream& random, const Poll& poll, bool finds_noise) {
  const int d = corrector_.scheme.dim;
  const int k = rows_.components;
  const auto count = static_cast<int>(points.size()) / d;
  for (std::uint32_t rule = 0; rule < schedules_.size(); ++rule) {
    const Schedule schedule{.random = {random.seed, random.stage + rule, random.replica}};
    arena_.upload(schedules_.at(rule), {&schedule, 1});
  }
  Weights& u = launch(ladder, points);

  const bool nonlinear = !corrector_.scheme.linear;
  Arena scratch(arena_.device(), 1);
  MomentSums squares(scratch, static_cast<int>(ladder.own.legs.size()) * k);
  squares.reset();
  Weights own = follow(ladder.own, nonlinear || finds_noise, &squares, poll);
  Weights halves = ladder.finer_paths ? follow(*ladder.finer_paths, nonlinear, nullptr, poll) : own;
  Weights finest = ladder.finer_steps ? follow(*ladder.finer_steps, nonlinear, nullptr, poll) : halves;

  Round round{std::vector<Tally>(static_cast<std::size_t>(count) * k),
              std::vector<double>(ladder.own.legs.size())};
  for (int lane = 0; lane < lanes_; ++lane) {
    for (int j = 0; j < k; ++j) {
      const auto sum = [&](Weights& rows) {
        return 0.5 * rows.at(rows_.sum() + j, lane) + 0.5 * rows.at(rows_.second_sum() + j, lane);
      };
      Tally& tally = round.tallies[lane % count * k + j];
      tally.u.add(u.at(j, lane));
      tally.error.add(sum(finest) + extrapolation * (sum(finest) - sum(own)));
      tally.fit.add(sum(own));
      tally.substeps.add(sum(halves) - sum(own));
      tally.steps.add(sum(finest) - sum(halves));
      tally.in_time.add(sum(finest) - sum(own));
      if (nonlinear || finds_noise)
        tally.rules.add(own.at(rows_.sum() + j, lane) - own.at(rows_.second_sum() + j, lane));
      if (!nonlinear) continue;
      const double first = finest.at(rows_.sum() + j, lane);
      const double second = finest.at(rows_.second_sum() + j, lane);
      tally.first.add(first);
      tally.second.add(second);
      tally.product.add(first * second);
      for (int n = 0; n < 3; ++n) tally.curvature.at(n).add(finest.at(rows_.curvature() + n, lane));
    }
  }
  const std::vector<Moments> rows = squares.read(lanes_)[0];
  for (std::size_t row = 0; row < rows.size(); ++row) round.step_squares[row / k] += rows[row].mean_square;
  return round;
}

}  // namespace cuspde
