#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace cuspde::cli {

enum class Style : std::uint8_t { line, thin_line, dashed_line, circles, crosses, band, map };

/// The colour of what belongs to no one path.
inline constexpr int black = -1;

struct Series {
  /// Empty leaves it out of the legend.
  std::string label;
  Style style = Style::line;
  int colour = black;
  /// Each is x and y or, for a band, x and its two edges. A map has x, y and u on an even grid, with x
  /// varying fastest.
  std::vector<std::vector<double>> rows{};
};

struct Panel {
  std::string title{};
  std::vector<Series> series{};
};

struct Figure {
  std::string title;
  std::string x_label;
  std::string y_label;
  bool logarithmic = false;
  std::vector<Panel> panels{};
  /// What the colours of its maps stand for; empty if it has none.
  std::string colour_label{};
};

/// Throws InputError unless it is an .svg or a .png in a folder that exists.
void check_picture_name(const std::filesystem::path& picture);

/// Runs gnuplot, which sees no file's name and no shell. `picture` is touched only if that succeeds.
void draw(const Figure& figure, const std::filesystem::path& picture);

}  // namespace cuspde::cli
