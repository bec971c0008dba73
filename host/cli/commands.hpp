#pragma once

#include <cuspde/cluster.hpp>

#include "host/cli/arguments.hpp"

namespace cuspde::cli {

/// Throws InputError if the output of this flag is one of the files that the command reads.
void check_not_an_input(const char* flag, const std::filesystem::path& output, const Arguments& arguments);

void run_solve(const Arguments& arguments, Cluster& cluster);
void run_eval(const Arguments& arguments);
void run_filter(const Arguments& arguments);
void run_plot(const Arguments& arguments);
void run_list();
void run_show(const Arguments& arguments);
void run_info(const Arguments& arguments);

}  // namespace cuspde::cli
