#pragma once

// The whole API, apart from the functions on device pointers in <cuspde/cuda.hpp>.

#include <cuspde/cluster.hpp>
#include <cuspde/errors.hpp>
#include <cuspde/filter.hpp>
#include <cuspde/limits.hpp>
#include <cuspde/machine.hpp>
#include <cuspde/messages.hpp>
#include <cuspde/noise.hpp>
#include <cuspde/options.hpp>
#include <cuspde/points.hpp>
#include <cuspde/problem.hpp>
#include <cuspde/solution.hpp>
