#include "host/solver/result/solution_reader.hpp"

#include <algorithm>

#include "host/formula/evaluator.hpp"
#include "host/solver/result/field.hpp"
#include "host/solver/scheme/jet.hpp"
#include "kernels/cpu/cpu_device.hpp"

namespace cuspde {
namespace {

constexpr int many_samples = 256;

bool beyond(double value, double low, double high, double slack) {
  return !(value >= low - slack && value <= high + slack);
}

/// What a step's samples covered: a box of x, and a range for some rows of the network's top, which in many
/// dimensions tell more than the box.
class Extent {
 public:
  Extent(const Record& record, int top_rows)
      : x_low_(find(record, "x_low")),
        x_high_(find(record, "x_high")),
        first_(record.count("watched_at")),
        low_(find(record, "watched_low")),
        high_(find(record, "watched_high")) {
    if (low_.size() != high_.size() || std::ssize(low_) > top_rows - first_) low_ = {};
  }

  [[nodiscard]] bool excludes(std::span<const double> x, const ConstFloats& top, int sample) const {
    for (std::size_t i = 0; i < x_low_.size(); ++i) {
      if (beyond(x[i], x_low_[i], x_high_[i], 0.02 * (x_high_[i] - x_low_[i]) + 1e-6 * std::abs(x_high_[i])))
        return true;
    }
    for (int n = 0; n < std::ssize(low_); ++n) {
      if (beyond(top.row(0, first_ + n)[sample], low_[n], high_[n], 0.5 * (high_[n] - low_[n]) + 0.05))
        return true;
    }
    return false;
  }

  [[nodiscard]] bool is_flat() const {
    return std::ranges::mismatch(x_low_, x_high_, std::not_equal_to{}).in1 != x_low_.end();
  }

 private:
  static std::span<const double> find(const Record& record, const char* name) {
    const auto found = record.numbers.find(name);
    return found != record.numbers.end() ? std::span(found->second) : std::span<const double>();
  }

  std::span<const double> x_low_;
  std::span<const double> x_high_;
  int first_;
  std::span<const double> low_;
  std::span<const double> high_;
};

}  // namespace

/// The CPU device's memory is the host's, so it is read and written in place.
struct SolutionReader::Desk {
  Desk(const Plan& plan, int samples)
      : arena(*device, 1),
        field(arena, plan, samples, true),
        x(arena.take(plan.problem.dim(), samples)),
        jet(arena.take(jet_rows(plan.problem.model(), true), samples)) {}

  std::unique_ptr<Device> device = make_cpu_device();
  Arena arena;
  Field field;
  Floats x;
  Floats jet;
};

SolutionReader::SolutionReader(Plan plan) : plan_(std::move(plan)) {}
SolutionReader::~SolutionReader() = default;

std::unique_ptr<SolutionReader::Desk> SolutionReader::borrow(int samples) const {
  const std::scoped_lock lock(mutex_);
  const auto found = std::ranges::find(idle_, samples, [](const auto& desk) { return desk->x.samples; });
  if (found == idle_.end()) return std::make_unique<Desk>(plan_, samples);
  std::unique_ptr<Desk> desk = std::move(*found);
  idle_.erase(found);
  return desk;
}

/// In double, so that the data comes back as it was given.
SolutionReader::Values SolutionReader::read_data(double t, std::span<const double> points,
                                                 bool slopes) const {
  const Model& model = plan_.problem.model();
  const Expr rows = slopes ? data_jet(model, t, model.x).rows(true) : concat(model.data);
  const Evaluator data({rows}, {model.x});
  const std::size_t d = plan_.problem.dim();
  Values values{.rows = {}, .stride = rows.length(), .outside = std::vector<bool>(points.size() / d)};
  for (std::size_t first = 0; first < points.size(); first += d) {
    std::ranges::copy(data({points.subspan(first, d)}), std::back_inserter(values.rows));
  }
  return values;
}

SolutionReader::Values SolutionReader::read(const Replica& replica, double t, std::span<const double> points,
                                            bool slopes) const {
  const Instant instant = instant_at(plan_, replica.noise, replica.steps, t);
  if (!instant.own) return read_data(t, points, slopes);

  const std::size_t d = plan_.problem.dim();
  const std::size_t count = points.size() / d;
  std::unique_ptr<Desk> desk = borrow(count > 4 * row_alignment ? many_samples : row_alignment);
  desk->field.set({&instant, 1});
  const Extent extent(*instant.own, desk->field.top().rows);
  Values values{.rows = {},
                .stride = slopes ? desk->jet.rows : plan_.problem.components(),
                .outside = {},
                .untrained_gradient = has_v(*instant.own) && extent.is_flat()};
  values.rows.reserve(count * values.stride);
  for (std::size_t first = 0; first < count; first += desk->x.samples) {
    const auto point = [&](int s) { return points.subspan(std::min(first + s, count - 1) * d, d); };
    for (int s = 0; s < desk->x.samples; ++s) {
      for (int i = 0; i < desk->x.rows; ++i) desk->x.row(0, i)[s] = static_cast<float>(point(s)[i]);
    }
    desk->field.evaluate(desk->x, desk->jet, slopes);
    for (int s = 0; s < desk->x.samples && first + s < count; ++s) {
      for (int row = 0; row < values.stride; ++row) values.rows.push_back(desk->jet.row(0, row)[s]);
      values.outside.push_back(extent.excludes(point(s), desk->field.top(), s));
    }
  }
  const std::scoped_lock lock(mutex_);
  idle_.push_back(std::move(desk));
  return values;
}

}  // namespace cuspde
