#include "host/filter/chains.hpp"

#include "host/solver/host_random.hpp"

namespace cuspde::filtering {
namespace {

/// A quarter of a period in a Gaussian, after which a sample is independent of its start.
constexpr double trajectory = 1.5;
constexpr int most_leaps = 16;
constexpr double longest_leap = 0.75;
constexpr double wanted_acceptance = 0.8;

/// Each stage of tempering keeps this share of the samples' worth, and then moves them so many times.
constexpr double kept_share = 0.7;
constexpr int moves_per_stage = 2;
/// A stage shifts the samples by about half a standard deviation.
constexpr int most_stages = 2000;

int leaps_of(double leap) {
  return static_cast<int>(std::min<double>(std::ceil(trajectory / leap), most_leaps));
}

Formulas launch_formulas(int dim) {
  const Expr normal = variable("normal", dim);
  const Expr uniform = variable("uniform", 2);
  const Expr leap = variable("leap");
  // Steps of different lengths never resonate, and the short ones get through where the law is steep.
  return {.uniforms = {leap},
          .draws = {{normal}, {uniform, Op::uniform}},
          .outputs = {{"momentum", operation(Op::sqrt, {variable("heat")}) * normal},
                      {"drawn", concat({leap * (0.4 + slice(uniform, 0)), slice(uniform, 1)})}}};
}

/// Set 0 of the uniforms is a whole step, and set 1 a half.
Formulas leap_formulas(int dim) {
  const Expr part = variable("part");
  return {.uniforms = {part},
          .outputs = {{"next", variable("last", dim) + part * variable("drawn") * variable("rate", dim)}}};
}

Formulas verdict_formulas(int dim) {
  const auto energy = [&](const char* jet, const char* momentum) {
    const Expr p = variable(momentum, dim);
    return 0.5 * dot(p, p) - variable(jet);
  };
  const Expr gain = (energy("first jet", "first momentum") - energy("jet", "momentum")) / variable("heat");
  return {.outputs = {{"margin", gain - operation(Op::log, {slice(variable("drawn", 2), 1)})}}};
}

/// The longest step in the share, up to `most`, that leaves the samples enough of their worth.
double next_stage(const Vector& slopes, double most) {
  const auto usable = static_cast<double>(slopes.array().isFinite().count());
  const auto holds = [&](double step) { return Weighting(step * slopes).effective >= kept_share * usable; };
  double step = most;
  while (step > 1e-30 && !holds(step)) step /= 2;
  return step < most && holds(1.4 * step) ? 1.4 * step : step;
}

}  // namespace

Chains::Chains(Workbench& bench, LogDensity& density, int dim)
    : bench_(bench),
      density_(density),
      launch_(bench.arena, launch_formulas(dim), bench.chunk),
      kick_(bench.arena, leap_formulas(dim), bench.chunk, 2),
      drift_(bench.arena, leap_formulas(dim), bench.chunk),
      verdict_(bench.arena, verdict_formulas(dim), bench.chunk),
      root_(bench.arena.take(dim, dim)),
      heat_(bench.take(1)),
      drawn_(bench.take(2)),
      first_jet_(bench.take(1 + dim)),
      first_momentum_(bench.take(dim)),
      jet_(bench.take(1 + dim)),
      product_(bench.take(dim)),
      accepted_(bench.take(1)),
      x_{bench.take(dim), bench.take(dim)},
      momentum_{bench.take(dim), bench.take(dim)} {
  const std::array<Numbers, 2> parts{Numbers{{"part", {1.0}}}, Numbers{{"part", {0.5}}}};
  kick_.set_uniforms(parts);
  drift_.set_uniforms(std::span(parts).first(1));
}

void Chains::queue_trajectory(int first, int leaps) {
  Device& device = bench_.arena.device();
  launch_.advance({{"heat", heat_}}, {{"momentum", first_momentum_}, {"drawn", drawn_}}, bench_.draw(first));
  for (int n = 0; n <= leaps; ++n) {
    const Floats& jet = n == 0 ? first_jet_ : jet_;
    const Floats& momentum = momentum_.at(n % 2);
    density_.evaluate(x_.at(n % 2), jet);
    device.multiply(product_, transposed(root_), {jet.slice_rows(1, root_.rows)}, Into::replace);
    kick_.evaluate(
        {{"last", n == 0 ? first_momentum_ : momentum_.at(1 - n % 2)}, {"drawn", drawn_}, {"rate", product_}},
        {{"next", momentum}}, n == 0 || n == leaps ? 1 : 0);
    if (n == leaps) break;
    device.multiply(product_, {root_}, {momentum}, Into::replace);
    drift_.evaluate({{"last", x_.at(n % 2)}, {"drawn", drawn_}, {"rate", product_}},
                    {{"next", x_.at(1 - n % 2)}});
  }
  verdict_.evaluate({{"first jet", first_jet_},
                     {"first momentum", first_momentum_},
                     {"jet", jet_},
                     {"momentum", momentum_.at(leaps % 2)},
                     {"heat", heat_},
                     {"drawn", drawn_}},
                    {{"margin", accepted_}});
}

double Chains::sweep(Points& points, Points& jets, const Vector& heat, double leap, Dice& dice) {
  const int leaps = leaps_of(leap);
  const Numbers numbers{{"leap", {leap}}};
  launch_.set_uniforms({&numbers, 1});
  bench_.put(root_, moments_of(points).root().cast<float>());
  bench_.draw_from(dice.next());
  const Points heats = heat.transpose().cast<float>();
  Points ends(points.rows(), points.cols());
  Points end_jets(jet_.rows, points.cols());
  Points margins(1, points.cols());
  jets.resize(jet_.rows, points.cols());
  bench_.for_chunks(points.cols(), [&](int first) {
    bench_.put(x_[0], points, first);
    bench_.put(heat_, heats, first);
    queue_trajectory(first, leaps);
    bench_.get(x_.at(leaps % 2), ends, first);
    bench_.get(first_jet_, jets, first);
    bench_.get(jet_, end_jets, first);
    bench_.get(accepted_, margins, first);
  });
  // A proposal where u is undefined, or has overflowed, is refused.
  const Eigen::Array<bool, 1, Eigen::Dynamic> accepted =
      margins.row(0).array() > 0 && end_jets.row(0).array().isFinite();
  for (Eigen::Index row = 0; row < points.rows(); ++row)
    points.row(row) = accepted.select(ends.row(row), points.row(row));
  for (Eigen::Index row = 0; row < jets.rows(); ++row)
    jets.row(row) = accepted.select(end_jets.row(row), jets.row(row));
  return static_cast<double>(accepted.count()) / static_cast<double>(accepted.size());
}

Points Chains::move(Cloud& cloud) {
  Points jets;
  const double acceptance =
      sweep(cloud.points, jets, Vector::Ones(cloud.points.cols()), cloud.leap, cloud.dice);
  cloud.leap = std::clamp(cloud.leap * std::exp(1.5 * (acceptance - wanted_acceptance)), 1e-6, longest_leap);
  return jets;
}

void Chains::warm(Points& points, const Vector& heat, Cloud& cloud) {
  // The law is steeper where hot samples go.
  Points jets;
  sweep(points, jets, heat, 0.7 * cloud.leap, cloud.dice);
}

std::optional<double> Chains::temper(Cloud& cloud, const Law& law, Blend blend) {
  double log_ratio = 0;
  blend.share = 0;
  density_.set(law, blend);
  for (int stage = 0; stage < most_stages; ++stage) {
    const Vector slopes = density_.gauges(cloud.points).row(LogDensity::by_share).transpose().cast<double>();
    const double left = 1 - blend.share;
    const double step = next_stage(slopes, left);
    const Weighting weighting(step * slopes);
    if (weighting.effective < 2) break;
    log_ratio += weighting.log_mean;
    blend.share = step == left ? 1 : blend.share + step;
    cloud.points = resampled(cloud.points, weighting.weights, static_cast<int>(cloud.points.cols()),
                             HostRandom(cloud.dice.next()).uniform());
    density_.set(law, blend);
    for (int n = 0; n < moves_per_stage; ++n) move(cloud);
    if (step == left) return log_ratio;
  }
  return std::nullopt;
}

}  // namespace cuspde::filtering
