#include "host/solver/training/last_fit.hpp"

#include <algorithm>

#include <Eigen/Cholesky>

#include "host/solver/failure.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

/// Orthonormal functions are shrunk in blocks of this many, and a block that explains less than
/// `chance_factor` times what chance would is dropped: James and Stein's rule, with a margin.
constexpr int shrunk_block = 16;
constexpr double chance_factor = 1.5;

constexpr double least_ridge = 1e-6;
/// A record's "size" is this share of u's root mean square. Paths are tilted only where u passes it, and so
/// where the networks' errors are small beside u.
constexpr double size_share = 0.5;

enum Gauge : std::uint8_t { gauge_weight, gauge_size, gauge_square, gauge_count };

void shrink(Eigen::Ref<Eigen::VectorXd> coefficients, double noise) {
  const double explained = coefficients.squaredNorm();
  const double by_chance = chance_factor * noise * static_cast<double>(coefficients.size());
  coefficients *= explained > by_chance ? 1 - by_chance / explained : 0;
}

using Cholesky = Eigen::LLT<Eigen::MatrixXd, Eigen::Upper>;

/// A ridge covers float32's rounding of the products, and keeps large weights that cancel from failing
/// between the samples. The constant goes without.
Cholesky factorise(const Eigen::MatrixXd& products, double samples) {
  const auto with_ridge = [&](double ridge) {
    Eigen::MatrixXd gram = products;
    auto diagonal = gram.diagonal().tail(gram.rows() - 1).array();
    diagonal += ridge * (diagonal + 0.1 * products(0, 0));
    return Cholesky(gram);
  };
  // Few samples do not average the rounding out. Each back end would then fit its own, and they would
  // disagree.
  double ridge = least_ridge * std::pow(std::max(2048.0 / samples, 1.0), 2.5);
  // A ridge that only just makes the matrix definite leaves it singular, so half of it must suffice.
  while (ridge < 1e-3 && with_ridge(ridge / 2).info() != Eigen::Success) ridge *= 4;
  return with_ridge(ridge);
}

int fitted_features(const Architecture& network) {
  if (network.skipped <= tuning.most_fitted_features) return network.skipped;
  return network.inputs <= tuning.most_fitted_features ? network.inputs : 1;
}

Formulas fit_formulas(const Network& network, const Design& design, SampleRows rows, int features) {
  const Sample sample(rows);
  const Expr offset = variable("u_offset", rows.components);
  const Expr scale = variable("u_scale", rows.components);
  const Expr size = variable("size");
  const int width = network.shape.widths.back();
  const Expr top = variable("top", network.top.rows);
  const Expr root = operation(Op::sqrt, {sample.weight});
  const Expr residual = (sample.target - offset) / scale - network.value();
  const Expr square = dot(sample.target / size, sample.target / size);
  std::vector<Expr> gauges{sample.weight, sample.weight * operation(Op::sqrt, {square}),
                           sample.weight * square};
  if (design.features.summaries > 0)
    gauges.push_back(slice(top, width + 1 + rows.dim, design.features.summaries));
  return {.uniforms = {offset, scale, size},
          .outputs = {{"basis", concat({root * slice(top, width, features), root * slice(top, 0, width),
                                        root * residual})},
                      {"gauges", concat(gauges)}}};
}

void note_extent(Record& record, std::span<const Moments> gauges, int first_watched) {
  const double mean = gauges[gauge_size].mean / gauges[gauge_weight].mean;
  record.numbers["concentration"] = {
      mean > 0 ? gauges[gauge_square].mean / gauges[gauge_weight].mean / (mean * mean) : 1};
  record.numbers["size"] = {std::max(
      record.number("size") * size_share * std::sqrt(gauges[gauge_square].mean / gauges[gauge_weight].mean),
      1e-30)};
  record.numbers["watched_at"] = {static_cast<double>(first_watched)};
  std::vector<double>& low = record.numbers["watched_low"] = {};
  std::vector<double>& high = record.numbers["watched_high"] = {};
  for (const Moments& summary : gauges.subspan(gauge_count)) {
    low.push_back(summary.smallest);
    high.push_back(summary.largest);
  }
}

}  // namespace

std::vector<Fit> solve_fits(std::span<const double> products, int functions, int residuals, double samples) {
  // Row-major and lower is column-major and upper.
  const Eigen::Map<const Eigen::MatrixXd> all(products.data(), functions + residuals, functions + residuals);
  const Cholesky factor = factorise(all.topLeftCorner(functions, functions), samples);
  std::vector<Fit> fits;
  for (int j = functions; j < functions + residuals; ++j) {
    Fit& fit = fits.emplace_back(Fit{std::vector<double>(functions)});
    Eigen::Map<Eigen::VectorXd> correction(fit.correction.data(), functions);
    correction[0] = all(0, j) / all(0, 0);
    fit.loss = std::max(all(j, j) - correction[0] * all(0, j), 0.0);
    if (factor.info() != Eigen::Success) continue;
    Eigen::VectorXd orthogonal = factor.matrixL().solve(all.col(j).head(functions));
    fit.loss =
        std::max(all(j, j) - orthogonal.squaredNorm(), 0.0) * samples / std::max(samples - functions, 1.0);
    for (int first = 1; first < functions; first += shrunk_block) {
      shrink(orthogonal.segment(first, std::min(shrunk_block, functions - first)), fit.loss / samples);
    }
    correction = factor.matrixU().solve(orthogonal);
  }
  return fits;
}

LastFit::LastFit(Arena& arena, const Plan& plan, const Design& design)
    : arena_(arena),
      design_(design),
      rows_{plan.problem.dim(), plan.problem.components()},
      features_(fitted_features(design.network)),
      network_(arena, plan.features[design.network.features], design.network, design.chunk(arena), false),
      routine_(arena, fit_formulas(network_, design, rows_, features_), design.chunk(arena)),
      basis_(arena.take(routine_.lowered().outputs[0].rows, design.chunk(arena))),
      products_(arena.take<double>(basis_.rows, basis_.rows)),
      scratch_(arena.take(basis_.rows, basis_.rows)),
      gauges_(arena.take(routine_.lowered().outputs[1].rows, basis_.samples)),
      sums_(arena, gauges_.rows) {}

void LastFit::apply(Wave& wave, ConstFloats samples) {
  std::vector<const Record*> records;
  std::vector<Numbers> numbers;
  for (const Record& record : wave.records) {
    records.push_back(&record);
    numbers.push_back(record.numbers);
  }
  network_.load(records);
  routine_.set_uniforms(numbers);
  arena_.clear(products_);
  sums_.reset();
  for (int first = 0; first < samples.samples; first += basis_.samples) {
    const ConstFloats chunk = samples.slice_samples(first, basis_.samples);
    network_.forward(chunk, false);
    routine_.evaluate({{"sample", chunk},
                       {"output", network_.output},
                       {"top", network_.top},
                       {"squared", network_.squared}},
                      {{"basis", basis_}, {"gauges", gauges_}});
    arena_.device().add_products(basis_, products_, scratch_, nullptr);
    arena_.device().add_moments(gauges_, sums_.view(), nullptr);
  }

  const auto gauges = sums_.read(samples.samples);
  std::vector<double> sums = arena_.download(products_);
  const Doubles host = Arena::mirror(products_, sums);
  const int width = design_.network.widths.back();
  arena_.device().for_each_replica(wave.size(), [&](int replica) {
    const Moments& weight = gauges[replica][gauge_weight];
    std::vector<double> means(static_cast<std::size_t>(host.rows) * host.rows);
    for (int i = 0; i < host.rows; ++i) {
      for (int j = 0; j <= i; ++j)
        means[i * host.rows + j] = host.row(replica, i)[j] / (weight.mean * samples.samples);
    }
    if (!std::ranges::all_of(means, [](double value) { return std::isfinite(value); })) {
      throw failure(wave.plan, wave.efforts[replica], wave.step, Term::training);
    }
    const std::vector<Fit> fits =
        solve_fits(means, features_ + width, rows_.components,
                   samples.samples * weight.mean * weight.mean / weight.mean_square);
    Record& record = wave.records[replica];
    double loss = 0;
    for (int j = 0; j < rows_.components; ++j) {
      for (int n = 0; n < features_ + width; ++n) {
        record.weights.at("readout").at(j, n < features_ ? width + n : n - features_) +=
            static_cast<float>(fits[j].correction[n]);
      }
      loss += fits[j].loss * std::pow(record.numbers.at("u_scale")[j], 2);
    }
    record.numbers["loss"] = {loss};
    note_extent(record, gauges[replica], width + 1 + rows_.dim);
  });
}

}  // namespace cuspde
