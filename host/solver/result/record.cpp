#include "host/solver/result/record.hpp"

#include <cmath>

namespace cuspde {

double Record::number(std::string_view name, double otherwise) const {
  const auto found = numbers.find(name);
  return found == numbers.end() || found->second.empty() ? otherwise : found->second[0];
}

int Record::count(std::string_view name, int otherwise) const {
  return static_cast<int>(std::fmin(std::fmax(number(name, otherwise), 0), 2e9));
}

void Record::set_segment(const Segment& segment) {
  numbers["start"] = {segment.start};
  numbers["end"] = {segment.end};
  numbers["inset"] = {segment.inset};
}

std::vector<double> times_of(const Steps& steps) {
  std::vector<double> times;
  for (const SharedRecord& step : steps) times.push_back(step->number("start"));
  times.push_back(steps.back()->number("end"));
  return times;
}

}  // namespace cuspde
