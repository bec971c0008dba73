#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "host/cli/report.hpp"

namespace cuspde::cli {
namespace {

using Json = nlohmann::ordered_json;

Json or_null(const std::optional<std::vector<double>>& values) { return values ? Json(*values) : Json(); }
Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

/// A file's name need not be UTF-8.
std::string text_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

Json entry_json(const Point& point, const Evaluation& entry) {
  Json json{{"t", point.t},
            {"x", point.x},
            {"u", entry.value.u},
            {"std", or_null(entry.value.std)},
            {"exact", or_null(entry.value.exact)},
            {"error", or_null(entry.value.error)}};
  if (const auto& binds = entry.value.binds) json["binds"] = std::vector<int>(binds->begin(), binds->end());
  for (const auto& [name, rows] : {std::pair{"z", &entry.z}, {"gradient", &entry.gradient}}) {
    for (auto row = rows->begin(); row != rows->end(); row += std::ssize(point.x)) {
      json[name].push_back(std::vector(row, row + std::ssize(point.x)));
    }
  }
  return json;
}

Json statistics_json(const Point& point, const Statistics& statistics) {
  Json json{{"t", point.t}, {"x", point.x}, {"mean", statistics.mean}, {"std", or_null(statistics.std)}};
  for (std::size_t level = 0; level < quantile_levels.size(); ++level) {
    json["quantiles"][fmt::format("{}", quantile_levels[level])] = statistics.quantiles[level];
  }
  if (const auto& errors = statistics.standard_errors) {
    Json& block = json["standard_errors"] = {{"mean", errors->mean}, {"std", errors->std}};
    for (std::size_t level = 0; level < quantile_levels.size(); ++level)
      block["quantiles"][fmt::format("{}", quantile_levels[level])] = errors->quantiles[level];
  }
  return json;
}

}  // namespace

std::string as_json(const Report& report) {
  const Solution& solution = report.solution;
  Json json{{"problem", solution.problem().name()},
            {"dim", solution.problem().dim()},
            {"steps", solution.steps()},
            {"runs", solution.runs()},
            {"recipe", solution.recipe() == Recipe::paper ? "paper" : "default"},
            {"predictor", solution.predictor() == Predictor::euler ? "euler" : "flow"},
            {"backend", backend_name(solution.backend())},
            {"fallback", or_null(solution.fallback())},
            {"seed", solution.seed()},
            {"seconds", report.seconds},
            {"accuracy", solution.accuracy() ? Json(*solution.accuracy()) : Json()},
            {"warnings", report.warnings}};
  for (int path = 0; path < solution.paths(); ++path) {
    Json points;
    for (std::size_t point = 0; point < report.points.size(); ++point) {
      points.push_back(entry_json(report.points[point], report.entries[path][point]));
    }
    json["paths"].push_back({{"points", std::move(points)}});
  }
  json["statistics"] = nullptr;
  for (std::size_t point = 0; point < report.statistics.size(); ++point) {
    json["statistics"].push_back(statistics_json(report.points[point], report.statistics[point]));
  }
  return text_of(json);
}

std::string as_json(const Machine& machine) {
  Json gpus = Json::array();
  for (const Machine::Gpu& gpu : machine.gpus) {
    gpus.push_back({{"device", gpu.device},
                    {"name", gpu.name},
                    {"compute_capability", gpu.compute_capability},
                    {"memory_bytes", gpu.memory_bytes}});
  }
  return text_of({{"version", version()},
                  {"cores", machine.cores},
                  {"instruction_set", machine.instruction_set},
                  {"memory_bytes", machine.memory_bytes},
                  {"mpi", machine.mpi},
                  {"gpus", gpus},
                  {"why_no_gpu", or_null(machine.why_no_gpu)}});
}

}  // namespace cuspde::cli
