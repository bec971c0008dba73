#include "host/noise/file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>
#include <utility>

#include <cuspde/errors.hpp>

#include "host/noise/coverage.hpp"
#include "host/noise/resemblance.hpp"
#include "host/text/characters.hpp"
#include "host/text/series.hpp"

namespace cuspde {
namespace {

/// Settles what only the numbers can: whether a row or a column of 0, 1, 2, ... is data.
class NoiseFileReader {
 public:
  NoiseFileReader(std::string_view bytes, std::string_view name, std::size_t noises,
                  const std::optional<NoiseFormat>& format)
      : name_(name),
        format_(format),
        advice_(fmt::format(
            "Each row of a noise file holds {}, as the problem has {}, and may start with a time.",
            counted(noises, "value"), counted(noises, "noise"))),
        table_(parse_series(bytes, name, noises, advice_)),
        record_{.noises = noises, .doubts = std::move(table_.doubts)} {
    const bool timed = table_.columns > noises;
    for (auto row = table_.values.begin(); row != table_.values.end();
         row += std::ssize(table_.values) / rows()) {
      if (timed) record_.times.push_back(*row);
      record_.values.insert(record_.values.end(), row + (timed ? 1 : 0),
                            row + std::ptrdiff_t(table_.columns));
    }
  }

  NoiseRecord read() {
    if (format_ && table_.may_start_with_names) settle_first_row();
    if (format_ && !table_.times_are_named && times_count_the_rows()) settle_first_column();
    if (record_.times.empty()) {
      check_untimed();
    } else {
      order_by_time();
    }
    if (format_ && table_.header_has_a_number && !record_.times.empty() && record_.times[0] > 0) {
      record_.doubts.emplace_back("the header holds a number, and so may be a mistyped row for t = 0");
    }
    return std::move(record_);
  }

 private:
  [[nodiscard]] std::ptrdiff_t rows() const { return std::ssize(table_.lines); }

  [[noreturn]] void refuse(std::string_view cause, std::string_view advice) const {
    throw InputError(fmt::format("{}: {}\n  {}", printable(name_), cause, advice));
  }

  [[nodiscard]] bool times_count_the_rows() const {
    const std::vector<double>& times = record_.times;
    const auto skips = [](double time, double next) { return next != time + 1; };
    return !times.empty() && (times[0] == 0 || times[0] == 1) &&
           std::ranges::adjacent_find(times, skips) == times.end();
  }

  /// pandas heads unnamed columns 0, 1, ...
  void settle_first_row() {
    const std::span<const double> first = std::span(record_.values).first(record_.noises);
    const std::span<const double> rest = std::span(record_.values).subspan(record_.noises);
    const bool timed = !record_.times.empty();
    const double interval = timed ? record_.times[1] : format_->horizon / static_cast<double>(rows() - 1);
    const bool fits_as_names =
        format_->increments || !timed || may_follow(std::vector<double>(record_.noises), rest, interval);
    if (!fits_as_names) return;
    if (!format_->increments && may_follow(first, rest, interval)) {
      if (timed) {
        record_.doubts.emplace_back(
            "the first row, 0, 1, ..., is read as numbers; if it names the columns, delete it, and otherwise "
            "write 0.0 for its 0");
      }
      // A lone 0 above a running sum is B(0), whatever it was meant as.
      if (timed || (record_.noises == 1 && rest[0] != 0)) return;
    }
    record_.values.erase(record_.values.begin(), record_.values.begin() + std::ssize(first));
    if (timed) record_.times.erase(record_.times.begin());
    table_.lines.erase(table_.lines.begin());
  }

  /// Unnamed whole numbers that count the rows are times, or an index. Over a unit of time a Brownian
  /// motion's change has a mean square of 1, and over one of n equal intervals of T / n.
  void settle_first_column() {
    const double last = record_.times.back();
    const double horizon = format_->horizon;
    if (last < 2 * horizon) return;
    double square = mean_square_change(record_.values, record_.noises);
    if (format_->increments) square /= 2;
    // As times they would put all of [0, T] in the first interval.
    const bool is_index = horizon <= 1 && last >= 8;
    if (square >= std::sqrt(horizon / last)) {
      if (!is_index) return;
    } else if (is_index) {
      record_.times.clear();
      return;
    }
    record_.doubts.emplace_back(
        "the first column, which counts the rows, is read as times, though it runs far past the horizon; "
        "head it "
        "'t' if that is right, and otherwise 'index'");
  }

  void check_untimed() const {
    if (!format_)
      refuse("the file has no times", "Add a column of them, or give NoisePath::load the horizon.");
    std::vector<double> first;
    for (std::size_t at = 0; at < record_.values.size(); at += record_.noises)
      first.push_back(record_.values[at]);
    const bool ascends = std::ranges::adjacent_find(first, std::greater_equal<>()) == first.end();
    const bool descends = std::ranges::adjacent_find(first, std::less_equal<>()) == first.end();
    if (first.size() < 2 || !(ascends || descends)) return;
    // Times that were meant for this problem come within an interval of its horizon.
    const auto [least, most] = std::minmax(first.front(), first.back());
    const double interval = (most - least) / static_cast<double>(first.size() - 1);
    const double reach = record_.noises > 1 ? 1.1 * interval : 0;
    if (most + reach < format_->horizon - time_tolerance(format_->horizon, interval) && first.size() < 16)
      return;
    refuse(fmt::format("the first column looks like times, which leaves {}",
                       counted(record_.noises - 1, "value")),
           advice_ + " If it is not times, put a column of them before it.");
  }

  void order_by_time() {
    std::vector<double>& times = record_.times;
    const bool newest_first = times.size() > 1 && times[1] < times[0] && times.back() < times[0];
    for (std::size_t row = 1; row < times.size(); ++row) {
      if (newest_first ? times[row] < times[row - 1] : times[row] > times[row - 1]) continue;
      refuse_row(name_, table_.layout, table_.lines[row],
                 times[row] == times[row - 1]
                     ? fmt::format("the time {} is repeated", times[row])
                     : fmt::format("the time {} is out of order after {}", times[row], times[row - 1]),
                 fmt::format("A noise file holds one path, with increasing times in the first {}.",
                             table_.layout == Layout::columns ? "row" : "column"));
    }
    if (!newest_first) return;
    std::ranges::reverse(times);
    std::ranges::reverse(record_.values);
    for (auto row = record_.values.begin(); row != record_.values.end();
         row += std::ptrdiff_t(record_.noises))
      std::reverse(row, row + std::ptrdiff_t(record_.noises));
  }

  std::string_view name_;
  std::optional<NoiseFormat> format_;
  std::string advice_;
  NumberTable table_;
  NoiseRecord record_;
};

}  // namespace

NoiseRecord parse_noise_file(std::string_view bytes, std::string_view name, std::size_t noises,
                             const std::optional<NoiseFormat>& format) {
  return NoiseFileReader(bytes, name, noises, format).read();
}

}  // namespace cuspde
