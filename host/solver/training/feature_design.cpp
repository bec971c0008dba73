#include "host/solver/training/feature_design.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <unordered_set>

#include "host/formula/listing.hpp"
#include "host/solver/scheme/scheme.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

/// A shorter vector is left to the hidden layers, which can mix so few coordinates freely.
constexpr int least_summed = 4;
/// Each feature costs every sample, so only the first few of each kind are taken, the data's first.
constexpr std::size_t most_scalars = 8;
constexpr std::size_t most_vectors = 2;
/// A saved file lists the matrices in its features.
constexpr std::size_t largest_matrix = 65536;
/// The polynomials follow a bump about as wide as the samples' spread. Their argument is half-way to its
/// limit at `polynomial_reach` spreads.
constexpr int highest_degree = 8;
constexpr double polynomial_reach = 2.5;
constexpr int most_polynomial_features = 600;

/// How a node depends on x, from the tamest up.
enum class Kind : std::uint8_t { constant, affine, smooth, unusable };

bool keeps_affine(const Expr& node, const std::vector<Kind>& operands) {
  if (node->kind != Node::Kind::operation) return true;
  switch (node->op) {
    case Op::copy:
    case Op::negate:
    case Op::add:
    case Op::subtract:
    case Op::sum:
    case Op::matmul: return true;
    case Op::multiply:
    case Op::dot: return std::ranges::min(operands) == Kind::constant;
    case Op::divide: return operands[1] == Kind::constant;
    default: return false;
  }
}

/// u loses its data's kinks at once, so a feature must have none.
bool is_kinked(Op op) {
  return is_discontinuous(op) || op == Op::abs || op == Op::min || op == Op::max || op == Op::select ||
         op == Op::smallest || op == Op::largest || op == Op::sqrt || op == Op::atan2;
}

/// The parts of the formulas that are smooth functions of x alone.
class Harvest {
 public:
  explicit Harvest(const Model& model) : x_(model.x) {
    std::vector<Expr> roots = model.data;
    roots.insert(roots.end(), model.driver.begin(), model.driver.end());
    roots.insert(roots.end(), model.noise.begin(), model.noise.end());
    if (model.obstacle) {
      for (const auto* side : {&model.obstacle->lower, &model.obstacle->upper})
        roots.insert(roots.end(), side->begin(), side->end());
    }
    if (model.boundary) roots.push_back(model.boundary->inside);
    const std::vector<Expr> order = nodes_in_order(roots);
    for (const Expr& node : order) kinds_[node.get()] = classify(node);
    for (const Expr& node : order) visit(node);
    for (const Expr& root : roots) take_whole(root);
  }

  std::vector<Expr> scalars;
  /// The terms of sums.
  std::vector<Expr> terms;
  /// Affine maps of x that a function is applied to, element by element.
  std::vector<Expr> axes;

 private:
  [[nodiscard]] Kind kind(const Expr& node) const { return kinds_.at(node.get()); }

  [[nodiscard]] Kind classify(const Expr& node) const {
    if (node->kind == Node::Kind::variable) return node.get() == x_.get() ? Kind::affine : Kind::unusable;
    if (node->operands.empty()) return Kind::constant;
    std::vector<Kind> operands;
    for (const Expr& operand : node->operands) operands.push_back(kind(operand));
    const Kind worst = std::ranges::max(operands);
    if (worst == Kind::constant || worst == Kind::unusable) return worst;
    if (is_kinked(node->op) || (node->matrix && node->matrix->values.size() > largest_matrix))
      return Kind::unusable;
    return keeps_affine(node, operands) ? worst : Kind::smooth;
  }

  void add(std::vector<Expr>& list, const Expr& node, std::size_t most) {
    if (list.size() < most && listings_.insert(listing_of(node)).second) list.push_back(node);
  }

  /// A node that nothing usable contains.
  void take_whole(const Expr& node) {
    const bool is_coordinate = node->kind == Node::Kind::slice || x_.length() == 1;
    if (node.length() == 1 &&
        (kind(node) == Kind::smooth || (kind(node) == Kind::affine && !is_coordinate))) {
      add(scalars, node, most_scalars);
    }
  }

  void visit(const Expr& node) {
    for (const Expr& operand : node->operands) {
      if (kind(operand) < kind(node)) take_whole(operand);
      const bool is_long = operand.length() >= least_summed && operand->op != Op::copy;
      if (is_long && kind(operand) == Kind::affine && kind(node) > Kind::affine &&
          operand.get() != x_.get()) {
        add(axes, operand, most_vectors);
      }
      if (is_long && kind(operand) == Kind::smooth && is_reduction(node->op))
        add(terms, operand, most_vectors);
    }
    if (is_reduction(node->op) && node->operands[0].length() > 1) take_whole(node);
  }

  Expr x_;
  std::unordered_map<const Node*, Kind> kinds_;
  std::unordered_set<std::string> listings_;
};

/// Chebyshev's polynomials of xi / sqrt(xi^2 + reach^2), from degree 1: Boyd's basis for the whole line.
std::vector<Expr> polynomials(const Expr& xi, int degree) {
  const Expr argument = xi / operation(Op::sqrt, {xi * xi + polynomial_reach * polynomial_reach});
  const Expr twice = argument + argument;
  std::vector<Expr> all{1.0, argument};
  while (std::ssize(all) <= degree) all.push_back(twice * all.back() - all[all.size() - 2]);
  all.erase(all.begin());
  return all;
}

bool mixes_coordinates(const Expr& axis) {
  return std::ranges::any_of(nodes_in_order({&axis, 1}),
                             [](const Expr& node) { return node->matrix != nullptr; });
}

/// Collects sites, each with a variable of its own until the scaling's length is known.
class Standardiser {
 public:
  Expr operator()(FeatureDesign::Site site) {
    const int length = site.length();
    site.offset = std::exchange(total_, total_ + 2 * length);
    const Expr numbers = variables_.emplace_back(variable("site", 2 * length));
    sites_.push_back(site);
    const Expr inverse = slice(numbers, length, length);
    const Expr standard = (site.raw - slice(numbers, 0, length)) * inverse;
    return site.optional ? operation(Op::select, {inverse, standard, 0.0}) : standard;
  }

  void finish(FeatureDesign& design, const Expr& values) const {
    design.scaling = variable("scaling", total_);
    Substitution parts;
    for (std::size_t n = 0; n < sites_.size(); ++n) {
      parts.emplace_back(variables_[n], slice(design.scaling, sites_[n].offset, variables_[n].length()));
    }
    design.values = substitute(values, parts);
    design.sites = sites_;
    for (FeatureDesign::Site& site : design.sites) site.raw = substitute(site.raw, parts);
  }

 private:
  std::vector<FeatureDesign::Site> sites_;
  std::vector<Expr> variables_;
  int total_ = 0;
};

}  // namespace

FeatureDesign::FeatureDesign(const Model& model, bool rich) : x(model.x) {
  const int d = x.length();
  const Harvest harvest(model);
  Standardiser standard;
  const Expr xi = standard({.raw = x});
  // Adam moves every weight alike, so a long vector of features is scaled to move u no more than a short one.
  const auto damped = [](const Expr& vector) {
    return std::min(0.5, 2 / std::sqrt(vector.length())) * vector;
  };

  std::vector<Expr> parts{1.0, xi};
  for (const Expr& scalar : harvest.scalars) parts.push_back(standard({.raw = scalar, .optional = true}));
  std::vector<Expr> axes = rich ? harvest.axes : std::vector<Expr>();
  axes.push_back(x);
  for (const Expr& axis : axes) {
    if (axis.length() < least_summed) continue;
    const Expr common = standard({.raw = axis, .shared = true});
    std::vector<Expr> sums{sum(common), dot(common, common)};
    for (const Expr& term : polynomials(common, highest_degree)) {
      if (rich) sums.push_back(sum(term));
    }
    parts.push_back(standard({.raw = concat(sums), .nested = true}));
  }
  summaries = concat(parts).length() - 1 - d;
  inputs = 1 + d + summaries;

  parts.push_back(damped(xi * xi - 1.0));
  for (const Expr& term : harvest.terms) parts.push_back(damped(standard({.raw = term, .optional = true})));
  if (rich) {
    // Where the formulas turn the axes, the structure lies along theirs.
    const auto turned = std::ranges::find_if(harvest.axes, mixes_coordinates);
    const Expr along = turned != harvest.axes.end() ? standard({.raw = *turned}) : xi;
    const int degree = std::min(highest_degree, most_polynomial_features / along.length());
    if (degree > 2) parts.push_back(damped(concat(polynomials(along, degree))));
  }
  standard.finish(*this, concat(parts));
}

Features FeatureDesign::features() const { return {listing_of(values), x.length()}; }

}  // namespace cuspde
