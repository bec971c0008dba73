#include "host/solver/scheme/knots.hpp"

#include <algorithm>
#include <numeric>
#include <optional>
#include <set>
#include <unordered_set>

#include "host/formula/evaluator.hpp"
#include "host/solver/scheme/scheme.hpp"

namespace cuspde {
namespace {

/// A window narrower than the gap between two of these is still found, unless one comparison of a smooth
/// function both opens and closes it.
constexpr int scanned_times = 2048;
/// Beyond this many, the steps of X average over the jumps.
constexpr std::size_t most_knots = 4096;
/// Each node costs a training, and a sub-step next to nothing.
constexpr std::size_t most_knots_as_nodes = 48;
/// Times closer than this share of the span are one.
constexpr double same_time = 1e-9;

/// What is constant wherever the node keeps to one branch.
std::optional<Expr> branch_of(const Expr& node) {
  if (node->kind != Node::Kind::operation) return std::nullopt;
  if (is_discontinuous(node->op)) return node;
  if (node->op == Op::abs) return operation(Op::less, {node->operands[0], 0.0});
  if (node->op == Op::min || node->op == Op::max) return operation(Op::less, node->operands);
  return std::nullopt;
}

void add_changes(const Evaluator& branch, double horizon, std::set<double>& knots) {
  const auto at = [&](double t) { return branch({std::span(&t, 1)}); };
  const auto same = [](const std::vector<double>& a, const std::vector<double>& b) {
    return std::ranges::equal(a, b,
                              [](double p, double q) { return p == q || (std::isnan(p) && std::isnan(q)); });
  };
  std::set<double> scan = knots;
  for (int n = 1; n <= scanned_times; ++n) scan.insert(horizon * n / scanned_times);
  double low = 0;
  std::vector<double> before = at(low);
  for (const double stop : scan) {
    for (const std::vector<double> last = at(stop); !same(before, last) && knots.size() < most_knots;) {
      double high = stop;
      while (high - low > 1e-15 * horizon) {
        const double middle = (low + high) / 2;
        (same(at(middle), before) ? low : high) = middle;
      }
      knots.insert(high);
      before = at(low = high);
    }
    low = stop;
  }
}

/// The function that is linear between the points (from, to), where `from` is monotone.
double interpolate(std::span<const double> from, std::span<const double> to, double where) {
  const double sign = from.back() > from.front() ? 1 : -1;
  std::size_t n = 1;
  while (n + 1 < from.size() && sign * from[n] < sign * where) ++n;
  return std::lerp(to[n - 1], to[n], (where - from[n - 1]) / (from[n] - from[n - 1]));
}

}  // namespace

std::vector<double> find_knots(std::span<const Expr> formulas, const Expr& t, double horizon) {
  std::unordered_set<const Node*> timed{t.get()};
  std::unordered_set<const Node*> foreign;
  std::set<double> knots;
  for (const Expr& node : nodes_in_order(formulas)) {
    const auto any_in = [&](const std::unordered_set<const Node*>& set) {
      return std::ranges::any_of(node->operands, [&](const Expr& a) { return set.contains(a.get()); });
    };
    if ((node->kind == Node::Kind::variable && node.get() != t.get()) || any_in(foreign)) {
      foreign.insert(node.get());
    } else if (any_in(timed)) {
      timed.insert(node.get());
      if (const auto branch = branch_of(node)) add_changes(Evaluator({*branch}, {t}), horizon, knots);
    }
  }
  std::vector<double> distinct;
  for (const double knot : knots) {
    const double previous = distinct.empty() ? 0 : distinct.back();
    if (std::min(knot - previous, horizon - knot) > same_time * horizon) distinct.push_back(knot);
  }
  return distinct;
}

std::vector<double> with_knots(std::vector<double> times, std::span<const double> knots) {
  const bool descends = times.front() > times.back();
  if (descends) std::ranges::reverse(times);
  const double margin = 1e-7 * (times.back() - times.front());
  for (auto knot = std::ranges::upper_bound(knots, times.front());
       knot != knots.end() && *knot < times.back(); ++knot) {
    const auto next = std::ranges::lower_bound(times, *knot);
    if (*next - *knot > margin && *knot - *std::prev(next) > margin) times.insert(next, *knot);
  }
  if (descends) std::ranges::reverse(times);
  return times;
}

Substeps substeps_of(const Segment& segment, int count, std::span<const double> knots) {
  Substeps times(count + 1);
  for (int n = 0; n <= count; ++n)
    times[n] = std::lerp(segment.start, segment.end, static_cast<double>(n) / count);
  return with_knots(std::move(times), knots);
}

std::vector<double> spread_steps(std::span<const double> times, std::span<const double> weights, int count,
                                 std::span<const double> knots, std::span<const double> dates) {
  std::vector<double> passed{0};
  std::partial_sum(weights.begin(), weights.end(), std::back_inserter(passed));
  const std::vector<double> nodes = with_knots(with_knots({times.front(), times.back()}, dates),
                                               knots.size() <= most_knots_as_nodes ? knots : knots.first(0));
  std::vector<double> grid{nodes.front()};
  for (std::size_t n = 1; n < nodes.size(); ++n) {
    const double from = interpolate(times, passed, nodes[n - 1]);
    const double to = interpolate(times, passed, nodes[n]);
    const int steps = static_cast<int>(std::lround(count * (to - from) / passed.back()));
    for (int step = 1; step < steps; ++step) {
      grid.push_back(interpolate(passed, times, std::lerp(from, to, static_cast<double>(step) / steps)));
    }
    grid.push_back(nodes[n]);
  }
  return grid;
}

}  // namespace cuspde
