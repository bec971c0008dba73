#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <numeric>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>
#include <cuspde/problem.hpp>

#include "host/problem/domain.hpp"
#include "host/problem/domain_geometry.hpp"
#include "host/problem/equation.hpp"
#include "host/problem/keys.hpp"
#include "host/text/characters.hpp"
#include "host/text/decoding.hpp"
#include "host/text/spelling.hpp"

namespace cuspde {

struct Problem::State {
  /// `label` names the text in messages.
  State(std::string_view bytes, const std::string& label, std::string_view title, Overrides changes);

  std::string name;
  std::string text;
  Overrides overrides;
  language::Extents extents;
  language::CompiledEquation equation;
  language::Region region;
  std::vector<double> grid;
  bool fixes_grid = false;
  std::optional<double> tolerance;
  /// Of t and x, if there is a boundary at all times.
  std::optional<Evaluator> outside;
};

namespace {

int read_dim(const language::Entry& root, const Overrides& overrides, language::Constants& constants) {
  if (!overrides.dim) return constants.count(*root.find("dim"), "dim", limits::dim);
  if (*overrides.dim < 1 || *overrides.dim > limits::dim) {
    throw InputError(
        fmt::format("dim must be from 1 to the limit of {}, not {}", limits::dim, *overrides.dim));
  }
  return *overrides.dim;
}

double read_horizon(const language::Entry& entry, language::Constants& constants) {
  const std::vector<double> values = constants.numbers(entry, "the horizon");
  if (values.size() != 1 || values[0] <= 0) entry.refuse("the horizon must be one positive number");
  // The solver's time steps are single-precision numbers.
  if (values[0] < 1e-30 || values[0] > 1e30) {
    entry.refuse("the horizon must be from 1e-30 to 1e30", "Measure time in another unit.");
  }
  return values[0];
}

}  // namespace

Problem::State::State(std::string_view bytes, const std::string& label, std::string_view title,
                      Overrides changes)
    : name(printable(title)), overrides(std::move(changes)) {
  check_size(label, "problem file", bytes.size(), limits::problem_file_bytes);
  text = decode(bytes, label);
  const language::Entry root = language::parse_document(text, label);
  check_keys(root);

  language::Constants constants;
  extents.dim = read_dim(root, overrides, constants);
  constants.define("d", language::value_of(extents.dim));
  extents.horizon = read_horizon(*root.find("horizon"), constants);
  constants.define("T", language::value_of(extents.horizon));
  std::vector<double> indices(extents.dim);
  std::iota(indices.begin(), indices.end(), 0.0);
  constants.define("i", language::value_of(constant(std::move(indices))));
  constants.define_all(root.find("constants"), overrides.constants, root);
  if (const language::Entry* entry = root.find("noises"); entry != nullptr) {
    extents.noises = constants.count(*entry, "noises", limits::noises);
  }

  region = read_region(*root.find("region"), extents.dim, constants);
  equation = read_equation(root, extents, region, constants);
  const Model& model = equation.model;
  if (const Boundary* wall = model.wall())
    outside.emplace(std::vector{outside_by(model, *wall, 1)}, std::vector{model.t, model.x});
  const language::Entry* solver = root.find("solver");
  grid = read_grid(solver, extents.horizon, constants);
  fixes_grid = solver != nullptr && (solver->find("steps") != nullptr || solver->find("grid") != nullptr);
  tolerance = read_tolerance(solver, constants);
}

Problem::Problem(std::shared_ptr<const State> state) : state_(std::move(state)) {}

Problem Problem::parse(std::string_view text, const std::string& name, const Overrides& overrides) {
  return Problem(std::make_shared<const State>(text, name, name, overrides));
}

Problem Problem::load(const std::string& file_or_name, const Overrides& overrides) {
  namespace fs = std::filesystem;
  const fs::path file(file_or_name);
  std::error_code ignored;
  const fs::file_type type = fs::status(file, ignored).type();
  const auto entry = std::ranges::find(catalog(), file_or_name, &CatalogEntry::name);
  if (entry != catalog().end() && type != fs::file_type::regular)
    return parse(entry->text, entry->name, overrides);

  if (type == fs::file_type::not_found) {
    std::vector<std::string> known;
    for (const CatalogEntry& problem : catalog()) known.push_back(problem.name);
    const std::string with_ending = file_or_name + ".toml";
    const std::string hint = fs::exists(with_ending, ignored)
                                 ? "Did you mean " + in_quotes(with_ending) + "? "
                                 : suggestion(file.stem().string(), known);
    throw InputError(fmt::format("there is no problem file or catalog problem '{}'\n  {}The catalog has {}.",
                                 printable(file_or_name), hint, listed(known)));
  }
  const std::string bytes = read_file(file, "problem file", limits::problem_file_bytes);
  return Problem(std::make_shared<const State>(bytes, file_or_name, file.stem().string(), overrides));
}

const std::string& Problem::name() const { return state_->name; }
const std::string& Problem::text() const { return state_->text; }
const Overrides& Problem::overrides() const { return state_->overrides; }
int Problem::dim() const { return state_->extents.dim; }
int Problem::components() const { return model().u.length(); }
int Problem::noises() const { return state_->extents.noises; }
double Problem::horizon() const { return state_->extents.horizon; }
bool Problem::is_initial() const { return state_->equation.is_initial; }
double Problem::answer_time() const { return is_initial() ? horizon() : 0; }
const std::vector<double>& Problem::low() const { return state_->region.low; }
const std::vector<double>& Problem::high() const { return state_->region.high; }
const std::vector<double>& Problem::grid() const { return state_->grid; }
bool Problem::fixes_grid() const { return state_->fixes_grid; }
std::optional<double> Problem::tolerance() const { return state_->tolerance; }
const Model& Problem::model() const { return state_->equation.model; }

std::vector<double> Problem::centre() const {
  std::vector<double> middle(low().size());
  std::ranges::transform(low(), high(), middle.begin(),
                         [](double a, double b) { return std::midpoint(a, b); });
  return middle;
}

void Problem::check_point(double t, std::span<const double> x) const {
  if (std::ssize(x) != dim())
    throw InputError(fmt::format("a point has {}, and needs {}", counted(x.size(), "coordinate"), dim()));
  if (state_->outside && !((*state_->outside)({std::span(&t, 1), x})[0] <= 0)) {
    throw InputError(fmt::format("the point {} is outside the domain of [boundary]",
                                 language::Probe{t, {x.begin(), x.end()}}.label()));
  }
}

std::optional<std::vector<double>> Problem::exact(double t, std::span<const double> x,
                                                  std::span<const double> noise) const {
  if (std::ssize(x) != dim() || std::ssize(noise) != noises()) {
    throw InputError(fmt::format("the exact solution takes {} and {}, not {} and {}",
                                 counted(dim(), "coordinate"), counted(noises(), "noise"), x.size(),
                                 noise.size()));
  }
  const std::optional<Evaluator>& solution = state_->equation.exact;
  if (!solution) return {};
  return (*solution)({std::span(&t, 1), x, noise});
}

}  // namespace cuspde
