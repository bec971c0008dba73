#include "host/cli/commands.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <set>

#include <cuspde/cuspde.hpp>

#include "host/cli/console.hpp"
#include "host/cli/figures.hpp"
#include "host/cli/report.hpp"
#include "host/cli/stop_signals.hpp"

namespace cuspde::cli {
namespace {

using Clock = std::chrono::steady_clock;

Solution solve_with_progress(const Problem& problem, Options options, bool quiet) {
  if (options.cluster->rank() != 0) return solve(problem, options);
  const StopSignals signals;
  ProgressLine line;
  options.progress = [&](const Progress& progress) {
    if (!quiet) line.show(progress);
    return !StopSignals::received();
  };
  if (!quiet) options.note = [](const std::string& note) { say("note", note); };
  return solve(problem, options);
}

void print_report(const Solution& solution, std::vector<Point> points, const Arguments& arguments,
                  Clock::time_point start) {
  // Each path and time is refined on its own, and would repeat them.
  std::set<std::string> notes;
  Report report = [&] {
    ProgressLine line;
    Query query = arguments.query;
    if (!arguments.quiet) {
      query.progress = [&](const Progress& progress) { return line.show(progress), true; };
      query.note = [&](const std::string& note) { notes.insert(note); };
    }
    return make_report(solution, std::move(points), query);
  }();
  for (const std::string& note : notes) say("note", note);
  report.seconds = std::chrono::duration<double>(Clock::now() - start).count();
  switch (arguments.format) {
    case Format::table: print(as_table(report)); break;
    case Format::json: print(as_json(report)); break;
    case Format::csv: print(as_csv(report)); break;
  }
  for (const std::string& warning : report.warnings) say("warning", warning);
}

}  // namespace

void check_not_an_input(const char* flag, const std::filesystem::path& output, const Arguments& arguments) {
  for (const auto& inputs : {std::vector{arguments.subject, arguments.filter.observations},
                             arguments.noise_files, arguments.point_files}) {
    for (const std::string& input : inputs) {
      // By name too, since such a file would hide a built-in problem from the next command.
      if (std::error_code missing;
          output.lexically_normal() == input || std::filesystem::equivalent(output, input, missing)) {
        throw InputError(
            fmt::format("{} would take the place of the input {}; choose another name", flag, input));
      }
    }
  }
}

void run_solve(const Arguments& arguments, Cluster& cluster) {
  const auto start = Clock::now();
  std::optional<Problem> problem;
  std::vector<Point> points;
  Options options = arguments.options;
  options.cluster = &cluster;
  cluster.together([&] {
    problem = Problem::load(arguments.subject, arguments.overrides);
    for (const std::string& file : arguments.noise_files) {
      options.noise.push_back(NoisePath::load(
          file, problem->noises(), {.horizon = problem->horizon(), .increments = arguments.increments}));
    }
    if (cluster.rank() != 0) return;
    points = points_of(arguments, *problem);
    if (!options.save.empty()) check_not_an_input("--save", options.save, arguments);
  });
  const Solution solution = solve_with_progress(*problem, std::move(options), arguments.quiet);
  if (cluster.rank() == 0) print_report(solution, std::move(points), arguments, start);
}

void run_eval(const Arguments& arguments) {
  const auto start = Clock::now();
  const Solution solution = Solution::load(arguments.subject);
  print_report(solution, points_of(arguments, solution.problem()), arguments, start);
}

void run_plot(const Arguments& arguments) {
  check_not_an_input("--output", arguments.plot.output, arguments);
  check_picture_name(arguments.plot.output);
  const Solution solution = Solution::load(arguments.subject);
  PointWarnings warnings;
  draw(make_figure(solution, arguments, warnings), arguments.plot.output);
  for (const std::string& warning : solution.warnings()) say("warning", warning);
  for (const std::string& warning : warnings.lines()) say("warning", warning);
}

void run_list() {
  std::size_t width = 0;
  for (const CatalogEntry& entry : catalog()) width = std::max(width, entry.name.size());
  for (const CatalogEntry& entry : catalog())
    print(fmt::format("{:<{}}  {}\n", entry.name, width, entry.summary));
}

void run_show(const Arguments& arguments) {
  const auto found = std::ranges::find(catalog(), arguments.subject, &CatalogEntry::name);
  // For any other name, `load` reads the file or suggests the nearest problem.
  print(found != catalog().end() ? found->text : Problem::load(arguments.subject).text());
}

void run_info(const Arguments& arguments) {
  const Machine here = machine();
  if (arguments.format == Format::json) return print(as_json(here));
  const auto gigabytes = [](std::size_t bytes) { return static_cast<double>(bytes) / 1e9; };
  print(fmt::format("cuspde {}\n", version()));
  print(fmt::format("cpu:   {}, {}, {:.1f} GB available\n", count_of(here.cores, "core"),
                    here.instruction_set, gigabytes(here.memory_bytes)));
  if (here.gpus.empty()) print(fmt::format("cuda:  no usable GPU: {}\n", here.why_no_gpu));
  for (const Machine::Gpu& gpu : here.gpus) {
    print(fmt::format("cuda:  device {}: {}, compute capability {}, {:.1f} GB\n", gpu.device, gpu.name,
                      gpu.compute_capability, gigabytes(gpu.memory_bytes)));
  }
  print(fmt::format("mpi:   {}\n", here.mpi ? "supported" : "not in this build"));
}

}  // namespace cuspde::cli
