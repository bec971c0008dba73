#pragma once

#include <cuspde/solution.hpp>

#include "host/cli/arguments.hpp"
#include "host/cli/gnuplot.hpp"
#include "host/cli/report.hpp"

namespace cuspde::cli {

/// The picture that the arguments ask for. The warnings of the values in it are added to `warnings`.
Figure make_figure(const Solution& solution, const Arguments& arguments, PointWarnings& warnings);

}  // namespace cuspde::cli
