// The files in version-N/ are never made again: every later cuspde must read them as their own did.

#include <fmt/core.h>

#include <map>

#include "host/storage/safetensors.hpp"
#include "tests/library/tiny.hpp"

namespace cuspde {
namespace {

std::vector<std::filesystem::path> kept_files(int version) {
  std::vector<std::filesystem::path> files;
  for (const auto& entry :
       std::filesystem::directory_iterator(fmt::format("{}/version-{}", CUSPDE_KEPT_FILES, version))) {
    if (entry.path().extension() == ".safetensors") files.push_back(entry.path());
  }
  return files;
}

/// The cells that are not empty, by their columns' names.
using Row = std::map<std::string, double>;

std::vector<Row> rows_beside(std::filesystem::path file) {
  std::ifstream table(file.replace_extension(".csv"));
  std::string header;
  std::getline(table, header);
  std::vector<Row> rows;
  for (std::string line; std::getline(table, line);) {
    std::istringstream names(header);
    std::istringstream cells(line);
    Row& row = rows.emplace_back();
    for (std::string name, cell; std::getline(names, name, ',') && std::getline(cells, cell, ',');) {
      if (!cell.empty()) row[name] = std::stod(cell);
    }
  }
  return rows;
}

/// The networks are evaluated in single precision, in an order that depends on the processor.
void expect_values_of(const std::filesystem::path& file, const Solution& solution) {
  constexpr double rounding = 2e-6;
  const int d = solution.problem().dim();
  const std::vector<Row> rows = rows_beside(file);
  EXPECT_FALSE(rows.empty()) << file;
  for (const Row& row : rows) {
    std::vector<double> x(d);
    for (int i = 0; i < d; ++i) x[i] = row.at(fmt::format("x{}", i));
    const Evaluation got = solution.evaluate_many(static_cast<int>(row.at("path")), row.at("t"), x,
                                                  {.z = true, .gradient = true})[0];
    const auto expect = [&](const std::string& column, double value) {
      EXPECT_NEAR(value, row.at(column), rounding) << file << ": " << column << " at t = " << row.at("t");
    };
    for (int j = 0; j < solution.problem().components(); ++j) {
      expect(fmt::format("u{}", j), got.value.u[j]);
      for (int i = 0; i < d; ++i) {
        if (row.contains("z0_0")) expect(fmt::format("z{}_{}", j, i), got.z[j * d + i]);
        if (row.contains("gradient0_0")) expect(fmt::format("gradient{}_{}", j, i), got.gradient[j * d + i]);
      }
    }
    EXPECT_EQ(got.value.error.has_value(), row.contains("error0")) << file;
  }
}

TEST(KeptFiles, Version1GivesItsOldValuesAndClaimsNoAccuracy) {
  ASSERT_EQ(kept_files(1).size(), 7);
  for (const auto& file : kept_files(1)) {
    const Solution solution = Solution::load(file);
    expect_values_of(file, solution);
    EXPECT_FALSE(solution.accuracy()) << file;
  }
}

TEST(KeptFiles, Version1SurvivesBeingSavedAsVersion2) {
  const Folder folder;
  for (const auto& file : kept_files(1)) {
    const Solution old = Solution::load(file);
    old.save(folder / "u");
    EXPECT_EQ(read_metadata(contents(folder / "u")).at("format_version"), "2");
    const Solution saved = Solution::load(folder / "u");
    EXPECT_EQ(fingerprint(saved), fingerprint(old)) << file;
    EXPECT_EQ(saved.warnings(), old.warnings()) << file;
    EXPECT_FALSE(saved.accuracy()) << file;
  }
}

TEST(KeptFiles, Version2GivesItsOldValuesAndHasAnAccuracy) {
  ASSERT_EQ(kept_files(2).size(), 6);
  for (const auto& file : kept_files(2)) {
    EXPECT_EQ(read_metadata(contents(file)).at("format_version"), "2");
    const Solution solution = Solution::load(file);
    expect_values_of(file, solution);
    EXPECT_GT(solution.accuracy().value_or(0), 0) << file;
  }
}

}  // namespace
}  // namespace cuspde
