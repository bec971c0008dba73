#pragma once

#include <cuspde/filter.hpp>

#include "host/cli/arguments.hpp"
#include "host/cli/gnuplot.hpp"

namespace cuspde::cli {

/// Prints each posterior as it comes, and keeps nothing of it but what a picture needs.
class FilterReport {
 public:
  /// Throws InputError for a point or a coordinate that the model lacks.
  FilterReport(const Arguments& arguments, const StateSpaceModel& model);

  void add(const Posterior& posterior);
  /// Says each on standard error, up to a limit.
  void warn(const std::vector<std::string>& warnings);
  /// Ends the output, and draws the picture. After a failure it only ends what has been begun.
  void finish(Backend backend, const std::string& failure = {});

 private:
  const Arguments& arguments_;
  std::string name_;
  int dim_;
  /// [point][d].
  std::vector<double> points_;
  std::vector<int> drawn_;
  std::vector<Panel> panels_;
  std::vector<std::string> warnings_;
  std::size_t unsaid_ = 0;
  std::size_t rows_ = 0;
};

}  // namespace cuspde::cli
