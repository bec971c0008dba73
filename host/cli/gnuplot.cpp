#include "host/cli/gnuplot.hpp"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <memory>
#include <system_error>

#include <cuspde/errors.hpp>

#include "host/cli/console.hpp"

namespace cuspde::cli {
namespace {

/// Okabe and Ito's colours, which stay distinct with colour blindness.
constexpr std::array palette{"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"};

std::string extension_of(const std::filesystem::path& picture) {
  std::string extension = picture.extension().string();
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return extension;
}

/// Within single quotes gnuplot substitutes nothing. It misreads some doubled quotes as the string's end, so
/// a quote becomes a typographic one.
std::string literal(std::string_view text) {
  std::string result = "'";
  for (const char c : harmless(text)) {
    // Its SVG driver would pass "&#" and "]]>" on as markup.
    if ((c == '#' && result.ends_with('&')) || (c == '>' && result.ends_with("]]"))) result += ' ';
    result += c == '\'' ? "\u2019" : std::string(1, c);
  }
  return result + "'";
}

const char* drawing_style(Style style) {
  switch (style) {
    case Style::line: return "lines linewidth 2";
    case Style::thin_line: return "lines linewidth 1";
    case Style::dashed_line: return "lines linewidth 1.5 dashtype 2";
    case Style::circles: return "points pointtype 6 pointsize 0.9";
    case Style::crosses: return "points pointtype 1 pointsize 0.5";
    case Style::band: return "filledcurves fillstyle transparent solid 0.15 noborder";
    case Style::map: return "image";
  }
  return "";
}

std::string panel_script(const Panel& panel) {
  std::vector<std::string> clauses;
  std::string data;
  for (const Series& series : panel.series) {
    if (series.rows.empty()) continue;
    clauses.push_back(fmt::format("'-' using {} title {} with {}",
                                  series.rows[0].size() == 3 ? "1:2:3" : "1:2", literal(series.label),
                                  drawing_style(series.style)));
    if (series.style != Style::map) {
      clauses.back() +=
          fmt::format(" linecolor rgb '{}'",
                      series.colour == black ? "#000000" : palette[series.colour % palette.size()]);
    }
    for (const auto& row : series.rows) data += fmt::format("{}\n", fmt::join(row, " "));
    data += "e\n";
  }
  return fmt::format("set title {}\nplot {}\n{}", literal(panel.title), fmt::join(clauses, ", "), data);
}

/// One scale of colours, viridis, for all the panels.
std::string colour_script(const Figure& figure) {
  std::vector<double> values;
  for (const Panel& panel : figure.panels) {
    for (const auto& row : panel.series.front().rows) values.push_back(row[2]);
  }
  const auto [low, high] = std::ranges::minmax(values);
  const double margin = low == high ? std::max(std::fabs(low), 1.0) / 100 : 0;
  return fmt::format(
      "set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725')\n"
      "set cbrange [{}:{}]\nset cblabel {}\nset autoscale xfix\nset autoscale yfix\nunset key\nunset grid\n",
      low - margin, high + margin, literal(figure.colour_label));
}

std::string script_of(const Figure& figure, bool svg) {
  const std::size_t count = figure.panels.size();
  const std::size_t columns = count == 4 ? 2 : std::min<std::size_t>(count, 3);
  const std::size_t rows = (count + columns - 1) / columns;
  std::string script = fmt::format(
      "set encoding utf8\nset terminal {} size {},{} noenhanced font 'sans,{}' background 'white'\n",
      svg ? "svg" : "pngcairo", count == 1 ? 840 : 420 * columns, count == 1 ? 520 : 340 * rows + 30,
      svg ? 13 : 10);
  script += fmt::format("set xlabel {}\nset ylabel {}\n", literal(figure.x_label), literal(figure.y_label));
  script += "set grid linetype 1 linecolor rgb '#e4e4e4'\nset border 3\nset tics nomirror\n";
  script +=
      count == 1 ? "set key outside right top Left reverse\n" : "set key left top Left reverse samplen 1\n";
  if (count > 1) script += "set xtics rotate by 35 right\n";
  if (!figure.colour_label.empty()) script += colour_script(figure);
  if (figure.logarithmic) script += "set logscale y\nset format y '%.0e'\n";
  script += fmt::format("set multiplot layout {},{} title {}\n", rows, columns, literal(figure.title));
  for (const Panel& panel : figure.panels) script += panel_script(panel);
  return script + "unset multiplot\n";
}

/// A file with no name. Unlike a pipe, it cannot fill up while the other side is not reading.
class Scratch {
 public:
  explicit Scratch(std::string_view text = {}) {
    if (!file_ || (!text.empty() && std::fwrite(text.data(), text.size(), 1, file_.get()) != 1) ||
        std::fseek(file_.get(), 0, SEEK_SET) != 0) {
      throw Error("cannot write a temporary file: " + std::generic_category().message(errno));
    }
  }

  [[nodiscard]] int descriptor() const { return fileno(file_.get()); }

  [[nodiscard]] std::string text() const {
    std::string text(std::max<off_t>(0, lseek(descriptor(), 0, SEEK_END)), '\0');
    text.resize(std::max<ssize_t>(0, pread(descriptor(), text.data(), text.size(), 0)));
    return text;
  }

 private:
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{std::tmpfile(), std::fclose};
};

std::string run_gnuplot(const std::string& script) {
  const std::array streams{Scratch(script), Scratch(), Scratch()};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int stream = 0; stream < std::ssize(streams); ++stream) {
    posix_spawn_file_actions_adddup2(&actions, streams[stream].descriptor(), stream);
  }
  std::string program = "gnuplot";
  std::string default_settings = "-d";
  const std::array<char*, 3> words{program.data(), default_settings.data(), nullptr};
  pid_t child = 0;
  const int error = posix_spawnp(&child, program.c_str(), &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    throw Error(fmt::format("cannot run gnuplot: {}; install it (on Debian, the package gnuplot-nox)",
                            std::generic_category().message(error)));
  }
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  std::string picture = streams[STDOUT_FILENO].text();
  if (status != 0 || picture.empty()) throw Error("gnuplot failed:\n" + streams[STDERR_FILENO].text());
  return picture;
}

}  // namespace

void check_picture_name(const std::filesystem::path& picture) {
  if (extension_of(picture) != ".svg" && extension_of(picture) != ".png") {
    throw InputError(fmt::format("--output must end in .svg or .png, unlike '{}'", picture.string()));
  }
  if (std::error_code error; picture.has_parent_path() && !is_directory(picture.parent_path(), error)) {
    throw InputError(fmt::format("--output: there is no folder {}", picture.parent_path().string()));
  }
}

void draw(const Figure& figure, const std::filesystem::path& picture) {
  const std::string bytes = run_gnuplot(script_of(figure, extension_of(picture) == ".svg"));
  const auto failure = [&] {
    return fmt::format("cannot write {}: {}", picture.string(), std::generic_category().message(errno));
  };
  std::ofstream file(picture, std::ios::binary);
  if (!file) throw InputError(failure());
  if (!(file << bytes << std::flush)) throw Error(failure());
}

}  // namespace cuspde::cli
