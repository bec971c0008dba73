#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <cuspde/export.hpp>

namespace cuspde {

struct Model;

/// Changes to a problem file, made before its formulas are read.
struct Overrides {
  std::optional<int> dim{};
  /// New values for entries of `[constants]`: a number, a formula, or a TOML array.
  std::map<std::string, std::string> constants{};
};

/// A problem stated in code. Each member is the problem file's key of the same name; empty means absent.
struct Equation {
  std::string name = "problem";
  int dim = 1;
  double horizon = 1.0;
  int noises = 1;
  std::map<std::string, std::string> constants{};
  std::string drift{};
  std::string diffusion{};
  std::vector<std::string> driver{};
  std::vector<std::string> noise{};
  std::vector<std::string> terminal{};
  std::vector<std::string> initial{};
  std::vector<std::string> exact{};
  /// One number for all coordinates, or `dim` of them.
  std::vector<double> low{};
  std::vector<double> high{};
  /// 0 lets the solver choose.
  int steps = 32;
  std::optional<double> tolerance{};

  struct Obstacle {
    std::vector<std::string> lower{};
    std::vector<std::string> upper{};
    std::vector<double> dates{};
  };
  struct Boundary {
    std::string inside{};
    std::vector<double> low{};
    std::vector<double> high{};
    std::vector<std::string> value{};
    std::vector<std::string> flux{};
    std::vector<double> dates{};
  };
  struct Jumps {
    std::string rate{};
    std::string size{};
  };
  struct Average {
    std::string at{};
    std::string of{};
  };

  std::string calculus{};
  Obstacle obstacle{};
  Boundary boundary{};
  Jumps jumps{};
  std::map<std::string, Average> averages{};
};

/// A checked equation with its region and time grid. Immutable, and cheap to copy.
class CUSPDE_API Problem {
 public:
  /// Reads a problem file, or the catalog's problem of that name.
  static Problem load(const std::string& file_or_name, const Overrides& overrides = {});
  /// Reads the text of a problem file. `name` labels results and error messages.
  static Problem parse(std::string_view text, const std::string& name, const Overrides& overrides = {});
  static Problem from(const Equation& equation);

  [[nodiscard]] const std::string& name() const;
  /// The problem file's text and the overrides, from which `parse` makes the same problem.
  [[nodiscard]] const std::string& text() const;
  [[nodiscard]] const Overrides& overrides() const;

  [[nodiscard]] int dim() const;         ///< d
  [[nodiscard]] int components() const;  ///< k
  [[nodiscard]] int noises() const;      ///< l
  [[nodiscard]] double horizon() const;  ///< T
  /// Whether the data is given at t = 0 and not at T.
  [[nodiscard]] bool is_initial() const;
  /// The end of [0, T] opposite to the data.
  [[nodiscard]] double answer_time() const;
  [[nodiscard]] const std::vector<double>& low() const;
  [[nodiscard]] const std::vector<double>& high() const;
  [[nodiscard]] std::vector<double> centre() const;
  /// The file's time grid, ascending from 0 to T; 32 equal steps if it has none.
  [[nodiscard]] const std::vector<double>& grid() const;
  /// Whether the file gives `steps` or `grid`. If not, the default recipe chooses its own.
  [[nodiscard]] bool fixes_grid() const;
  [[nodiscard]] std::optional<double> tolerance() const;

  /// Throws InputError for a point outside a boundary that holds at all times.
  void check_point(double t, std::span<const double> x) const;

  /// The `exact` formula, if there is one. `noise` is B accumulated between t and the data's time.
  [[nodiscard]] std::optional<std::vector<double>> exact(double t, std::span<const double> x,
                                                         std::span<const double> noise) const;

  /// The compiled formulas, opaque outside the library.
  [[nodiscard]] const Model& model() const;

 private:
  struct State;
  explicit Problem(std::shared_ptr<const State> state);
  std::shared_ptr<const State> state_;
};

struct CatalogEntry {
  std::string name;
  std::string summary;
  std::string text;
};

/// The problems built into the library, by name.
CUSPDE_API const std::vector<CatalogEntry>& catalog();

}  // namespace cuspde
