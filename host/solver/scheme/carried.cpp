#include "host/solver/scheme/carried.hpp"

namespace cuspde {
namespace {

/// Calls `visit(part, length)` for each part that has rows. A wall's first row is the weight that has left.
template <class Parts, class Visit>
void visit_parts(const Scheme& scheme, Parts& carried, Visit visit) {
  visit(carried.log_ratio, 1);
  if (scheme.reads_slope && !scheme.steered) visit(carried.dW, scheme.dim);
  if (const Boundary* wall = scheme.model.wall()) {
    if (!wall->is_flux) {
      visit(carried.passage.alive, 1);
      visit(carried.passage.overtime, 1);
    }
    if (!concat(wall->value).is(0)) visit(carried.passage.collected, scheme.components);
  }
  if (scheme.model.jumps) {
    visit(carried.log_quiet, 1);
    visit(carried.odds, 1);
  }
}

}  // namespace

Carried::Carried(const Scheme& scheme) {
  int count = 0;
  visit_parts(scheme, *this, [&](const Expr& /*part*/, int length) { count += length; });
  input = variable("increments", count);
  passage.alive = 0.0;
  int first = 0;
  visit_parts(scheme, *this, [&](Expr& part, int length) {
    part = slice(input, std::exchange(first, first + length), length);
  });
  passage.alive = 1.0 - passage.alive;
}

Expr Carried::rows(const Scheme& scheme) const {
  Carried stored = *this;
  stored.passage.alive = 1.0 - passage.alive;
  std::vector<Expr> parts;
  visit_parts(scheme, stored,
              [&](const Expr& part, int length) { parts.push_back(broadcast(part, length)); });
  return concat(std::move(parts));
}

}  // namespace cuspde
