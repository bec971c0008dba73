// From a model file to a `Signal`.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <unordered_set>

#include <cuspde/errors.hpp>
#include <cuspde/filter.hpp>
#include <cuspde/limits.hpp>

#include "host/filter/likelihood.hpp"
#include "host/filter/model_keys.hpp"
#include "host/formula/linearity.hpp"
#include "host/problem/constants.hpp"
#include "host/solver/scheme/scheme.hpp"
#include "host/text/characters.hpp"
#include "host/text/decoding.hpp"

namespace cuspde {
namespace filtering {
namespace {

using language::Entry;
using language::value_of;

/// A `log_likelihood` that takes neither one value nor d is tried with up to this many, to check it at once.
constexpr int most_values_tried = 64;

/// The filter learns the log-density from its gradient, which would miss a jump without a sign of it.
void check_no_jump(const Entry& entry, const std::string& role, const Expr& formula, const Expr& x) {
  std::unordered_set<const Node*> moving{x.get()};
  for (const Expr& node : nodes_in_order({&formula, 1})) {
    if (std::ranges::none_of(node->operands, [&](const Expr& a) { return moving.contains(a.get()); }))
      continue;
    moving.insert(node.get());
    if (node->kind != Node::Kind::operation || !is_discontinuous(node->op)) continue;
    entry.refuse(role + " compares, rounds or takes the sign of x, and a filter's formulas may not jump in x",
                 "Smooth a jump, as tanh(x/0.1) does for sign(x). Write a kink with abs, min or max.");
  }
}

bool read_flag(const Entry* entry) {
  if (entry == nullptr) return false;
  const std::string_view text = entry->source->from(entry->place);
  if (entry->kind != Entry::Kind::other || !(text.starts_with("true") || text.starts_with("false")))
    entry->refuse(entry->key + " must be true or false, without quotes");
  return text.starts_with("true");
}

/// It is a value, so that a likelihood can be compiled again when the length of y is known.
class SignalReader {
 public:
  SignalReader(Entry root, const Overrides& overrides) : root_(std::move(root)) {
    const int dim =
        overrides.dim ? *overrides.dim : constants_.count(*root_.find("dim"), "dim", limits::filter_dim);
    if (dim < 1 || dim > limits::filter_dim) {
      throw InputError(
          fmt::format("a filter's dim must be from 1 to the limit of {}, not {}", limits::filter_dim, dim));
    }
    std::vector<double> indices(dim);
    std::iota(indices.begin(), indices.end(), 0.0);
    constants_.define("d", value_of(dim));
    constants_.define("i", value_of(constant(std::move(indices))));
    const Entry* table = root_.find("constants");
    if (const Entry* clash = table != nullptr ? table->find("y") : nullptr)
      clash->refuse_key("a constant cannot be called 'y', which is the observation", "Choose another name.");
    constants_.define_all(table, overrides.constants, root_);
    x_ = variable("x", dim);
  }

  Signal read() {
    Signal signal;
    signal.t = t_;
    signal.x = x_;
    read_dynamics(*root_.find("signal"), signal);
    read_prior(*root_.find("signal"), signal);
    const Entry* observation = root_.find("observation");
    if (observation == nullptr) return signal;
    signal.continuous = read_flag(observation->find("continuous"));
    if (observation->find("mean") != nullptr) {
      read_gaussian(*observation, signal);
    } else {
      read_likelihood(*observation, signal);
    }
    return signal;
  }

 private:
  /// A scalar or a vector in t, x and `others`.
  Expr formula(const Entry& entry, const std::string& role, language::Names others = {}) {
    const std::string advice = others.empty() ? "It may use t and x."
                                              : fmt::format("It may use t, x and {}.", others.begin()->first);
    others.insert({{"t", value_of(t_)}, {"x", value_of(x_)}});
    const language::Value value = constants_.evaluate(entry, role, others, advice);
    if (value.height() > 1) {
      entry.refuse(fmt::format("{} cannot be {}", role, value.shape()),
                   "Apply a matrix to a vector, as in matmul(A, x).");
    }
    check_no_jump(entry, role, value.rows[0], x_);
    return value.rows[0];
  }

  [[nodiscard]] Expr for_each_coordinate(const Entry& entry, const Expr& value) const {
    if (value.length() != 1 && value.length() != x_.length()) {
      entry.refuse(fmt::format("{} has {} elements, but must have one or d = {}", entry.key, value.length(),
                               x_.length()));
    }
    return broadcast(value, x_.length());
  }

  Expr scalar(const Entry& entry, const std::string& role, language::Names others = {}) {
    Expr value = formula(entry, role, std::move(others));
    if (value.length() > 1) {
      entry.refuse(fmt::format("{} has {} elements, but must be a scalar", role, value.length()),
                   "Add up independent terms with sum.");
    }
    return value;
  }

  void read_dynamics(const Entry& table, Signal& signal) {
    const Entry* drift = table.find("drift");
    signal.drift = drift != nullptr ? for_each_coordinate(*drift, formula(*drift, "the drift")) : 0.0 * x_;
    const Entry& diffusion = *table.find("diffusion");
    signal.dW = variable("dW", x_.length());
    signal.diffusion =
        for_each_coordinate(diffusion, formula(diffusion, "the diffusion", {{"dW", value_of(signal.dW)}}));
    using enum language::Dependence;
    if (const auto form = language::dependence(signal.diffusion, signal.dW); form != linear && form != zero) {
      diffusion.refuse("the diffusion must be linear in dW",
                       R"(Each term must have exactly one factor dW, as in "0.2*dW".)");
    }
    signal.shaping = {signal.drift, signal.diffusion * signal.diffusion};
    if (const Entry* start = table.find("start")) {
      const std::vector<double> times = constants_.numbers(*start, "start");
      if (times.size() != 1) start->refuse("start must be one number");
      signal.start = times[0];
    }
  }

  void read_prior(const Entry& table, Signal& signal) {
    if (const Entry* entry = table.find("log_prior")) {
      signal.log_prior = substitute(scalar(*entry, "log_prior"), {{t_, signal.start}});
      signal.shaping.push_back(signal.log_prior);
      return;
    }
    const auto numbers = [&](const Entry& entry) {
      return for_each_coordinate(entry, constant(constants_.numbers(entry, entry.key)));
    };
    const Expr mean = numbers(*table.find("prior_mean"));
    const Expr spread = numbers(*table.find("prior_std"));
    signal.prior_mean = elements(mean);
    signal.prior_std = elements(spread);
    if (std::ranges::min(signal.prior_std) <= 0) {
      table.find("prior_std")
          ->refuse("prior_std must be positive, since the law must have a density",
                   "For a known start, give a hundredth of the spread that matters to you.");
    }
    const Expr standard = (x_ - mean) / spread;
    signal.log_prior =
        -0.5 * dot(standard, standard) - sum(operation(Op::log, {std::sqrt(2 * std::numbers::pi) * spread}));
  }

  void read_gaussian(const Entry& table, Signal& signal) {
    const Entry& noise = *table.find("std");
    const Expr mean = formula(*table.find("mean"), "the observation's mean");
    const Expr spread = formula(noise, "the observation's std");
    if (mean.length() > 1 && spread.length() > 1 && mean.length() != spread.length())
      noise.refuse(fmt::format("std has {} elements, but mean has {}", spread.length(), mean.length()));
    if (spread.is_constant() && std::ranges::min(elements(spread)) <= 0) noise.refuse("std must be positive");
    if (signal.continuous && depends_on(spread, x_)) {
      noise.refuse("the std of a continuous observation cannot depend on x",
                   "The path's roughness would reveal it exactly. Give the increments as observations.");
    }
    const Likelihood likelihood = gaussian_likelihood(mean, spread);
    signal.observed = likelihood.y.length();
    signal.likelihood = [likelihood](int /*values*/) { return Likelihood(likelihood); };
    signal.shaping.insert(signal.shaping.end(), {mean, spread * spread});
  }

  Likelihood likelihood_of(int values) {
    const Entry& entry = *root_.find("observation")->find("log_likelihood");
    const Expr y = variable("y", values);
    const Expr value = scalar(entry, "log_likelihood", {{"y", value_of(y)}});
    if (const std::optional<int> unread = first_unread(value, y)) {
      entry.refuse(fmt::format("log_likelihood does not use y[{}], though an observation has {}", *unread,
                               counted(values, "value")),
                   "A row of observations holds the time and then y, and nothing else.");
    }
    return stated_likelihood(value, y);
  }

  void read_likelihood(const Entry& table, Signal& signal) {
    if (signal.continuous) {
      table.find("continuous")->refuse_key("a continuous observation needs mean and std, not log_likelihood");
    }
    signal.observed.reset();
    signal.likelihood = [reader = *this](int values) { return SignalReader(reader).likelihood_of(values); };
    for (int values = 1; values <= std::max(most_values_tried, 2 * x_.length()); ++values) {
      try {
        return signal.shaping.push_back(signal.likelihood(values).value);
      } catch (const InputError&) {
        continue;
      }
    }
    signal.shaping.push_back(likelihood_of(x_.length()).value);
  }

  Entry root_;
  language::Constants constants_;
  Expr t_ = variable("t");
  Expr x_;
};

}  // namespace
}  // namespace filtering

struct StateSpaceModel::State {
  /// `label` names the text in messages.
  State(std::string_view bytes, const std::string& label, std::string_view title, Overrides changes)
      : name(printable(title)), text(decode(bytes, label)), overrides(std::move(changes)) {
    language::Entry root = language::parse_document(text, label);
    filtering::check_model_keys(root);
    signal = filtering::SignalReader(std::move(root), overrides).read();
  }

  std::string name;
  std::string text;
  Overrides overrides;
  filtering::Signal signal;
};

StateSpaceModel::StateSpaceModel(std::shared_ptr<const State> state) : state_(std::move(state)) {}

StateSpaceModel StateSpaceModel::parse(std::string_view text, const std::string& name,
                                       const Overrides& overrides) {
  check_size(name, "model file", text.size(), limits::problem_file_bytes);
  return StateSpaceModel(std::make_shared<const State>(text, name, name, overrides));
}

StateSpaceModel StateSpaceModel::load(const std::filesystem::path& file, const Overrides& overrides) {
  return StateSpaceModel(
      std::make_shared<const State>(read_file(file, "model file", limits::problem_file_bytes), file.string(),
                                    file.stem().string(), overrides));
}

const std::string& StateSpaceModel::name() const { return state_->name; }
const std::string& StateSpaceModel::text() const { return state_->text; }
const Overrides& StateSpaceModel::overrides() const { return state_->overrides; }
const filtering::Signal& StateSpaceModel::signal() const { return state_->signal; }
int StateSpaceModel::dim() const { return signal().dim(); }
double StateSpaceModel::start() const { return signal().start; }
bool StateSpaceModel::continuous() const { return signal().continuous; }
std::optional<int> StateSpaceModel::observed() const { return signal().observed; }

}  // namespace cuspde
