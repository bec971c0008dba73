#pragma once

#include <cuspde/cluster.hpp>

#include "host/cli/arguments.hpp"

namespace cuspde::cli {

void run_solve(const Arguments& arguments, Cluster& cluster);
void run_eval(const Arguments& arguments);
void run_plot(const Arguments& arguments);
void run_list();
void run_show(const Arguments& arguments);
void run_info(const Arguments& arguments);

}  // namespace cuspde::cli
