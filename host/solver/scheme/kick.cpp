#include "host/solver/scheme/kick.hpp"

#include <algorithm>
#include <cmath>

namespace cuspde {
namespace {

bool has_areas(int noises) { return noises > 1 && noises <= most_noises_with_areas; }

/// The path's own times strictly between the two, and then `to`, in the order of travel.
std::vector<double> stops(const NoisePath& noise, double from, double to) {
  const std::vector<double>& times = noise.times();
  std::vector<double> inside(std::ranges::upper_bound(times, std::min(from, to)),
                             std::ranges::lower_bound(times, std::max(from, to)));
  if (from > to) std::ranges::reverse(inside);
  inside.push_back(to);
  return inside;
}

/// area[a][b] += weight (p[a] q[b] - p[b] q[a]) / 2
void add_wedge(std::vector<double>& area, double weight, const std::vector<double>& p,
               const std::vector<double>& q) {
  if (area.empty()) return;
  for (std::size_t a = 0; a < p.size(); ++a) {
    for (std::size_t b = 0; b < p.size(); ++b)
      area[a * p.size() + b] += 0.5 * weight * (p[a] * q[b] - p[b] * q[a]);
  }
}

std::vector<double> pack(double dt, const std::vector<double>& increment, const std::vector<double>& area) {
  std::vector<double> kick{dt};
  kick.insert(kick.end(), increment.begin(), increment.end());
  kick.insert(kick.end(), area.begin(), area.end());
  return kick;
}

}  // namespace

int kick_length(int noises) { return 1 + noises + (has_areas(noises) ? noises * noises : 0); }

StepKicks step_kicks(const Segment& segment, Splitting splitting, const NoisePath& noise) {
  const int l = noise.noises();
  const std::vector<double> none(kick_length(l));

  // Walk away from the data, accumulating the noise y that the solution has met on the way.
  const double from = segment.end;
  const double to = segment.start;
  const double dt = std::abs(to - from);
  const double sign = to > from ? 1 : -1;
  const std::vector<double> origin = noise.at(from);
  std::vector<double> y(l);
  std::vector<double> average(l);
  std::vector<double> area(has_areas(l) ? l * l : 0);
  double time = from;
  for (const double stop : stops(noise, from, to)) {
    std::vector<double> next = noise.at(stop);
    for (int m = 0; m < l; ++m) {
      next[m] = sign * (next[m] - origin[m]);
      average[m] += 0.5 * (y[m] + next[m]) * std::abs(stop - time) / dt;
    }
    add_wedge(area, 1, y, next);
    y = std::move(next);
    time = stop;
  }
  if (splitting.predictor == Predictor::euler) return {pack(dt, y, area), none};
  for (int m = 0; splitting.halves && m < l; ++m) average[m] = y[m] / 2;

  // The two straight kicks enclose an area of their own, and share what remains.
  add_wedge(area, -1, average, y);
  for (double& value : area) value /= 2;
  for (int m = 0; m < l; ++m) y[m] -= average[m];
  return {pack(dt / 2, average, area), pack(dt / 2, y, area)};
}

std::vector<double> kick_to(const Segment& segment, Splitting splitting, const NoisePath& noise, double t) {
  const double from = segment.end;
  const double sign = segment.start > from ? 1 : -1;
  const std::vector<double> origin = noise.at(from);
  const std::vector<double> level = noise.at(t);
  std::vector<double> kick = step_kicks(segment, splitting, noise).before;
  for (double& value : kick) value = -value;
  kick[0] += std::abs(t - from);
  for (std::size_t m = 0; m < level.size(); ++m) kick[1 + m] += sign * (level[m] - origin[m]);
  return kick;
}

}  // namespace cuspde
