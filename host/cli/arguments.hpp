#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <cuspde/options.hpp>
#include <cuspde/problem.hpp>

namespace cuspde::cli {

enum class Command : std::uint8_t { help, solve, eval, filter, plot, list, show, info };
enum class Format : std::uint8_t { table, json, csv };
enum class Picture : std::uint8_t { mean, slice, map, time, loss };

struct PlotArguments {
  std::string output;
  std::optional<Picture> kind;
  std::vector<int> paths;
  int coordinate = 0;
  /// Those of a map, across and up.
  std::optional<std::array<int, 2>> coordinates;
  int component = 0;
  /// Empty, or a low and a high end in place of the region's.
  std::vector<double> range;
};

struct FilterArguments {
  /// A file, "-" for standard input, or empty.
  std::string observations;
  std::string from;
  std::optional<std::uint64_t> seed;
  std::vector<double> quantiles;
  bool covariance = false;
  int samples = 0;
  /// The picture, and the coordinates in it.
  std::string plot;
  std::vector<int> coordinates;
};

/// A command line, checked as far as that can be done without the problem.
struct Arguments {
  Command command = Command::help;
  std::string help;
  /// The problem, the model, or the saved solution.
  std::string subject;

  Overrides overrides;
  Options options;
  std::vector<std::string> noise_files;
  bool increments = false;

  std::vector<std::string> points;
  std::vector<std::string> point_files;
  std::vector<double> times;
  /// Its hardware and aim are those of `options`.
  Query query;
  Format format = Format::table;
  bool quiet = false;

  PlotArguments plot;
  FilterArguments filter;
};

/// Throws InputError.
Arguments parse_arguments(int count, const char* const* words);

}  // namespace cuspde::cli
