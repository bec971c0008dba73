#include "host/text/npy.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

#include "host/text/characters.hpp"

namespace cuspde {
namespace {

constexpr std::string_view magic = "\x93NUMPY";

std::uint64_t bits_of(std::string_view bytes, bool big_endian = false) {
  std::uint64_t bits = 0;
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    bits = bits << 8U | static_cast<unsigned char>(bytes[big_endian ? at : bytes.size() - 1 - at]);
  }
  return bits;
}

/// What NumPy writes as '<f8'.
struct ElementType {
  bool big_endian = false;
  char kind = 'f';
  std::size_t size = 8;

  [[nodiscard]] double value(std::string_view bytes) const {
    const std::uint64_t bits = bits_of(bytes, big_endian);
    if (kind == 'u') return static_cast<double>(bits);
    if (kind == 'i') {
      const std::size_t spare = 64 - 8 * size;
      return static_cast<double>(static_cast<std::int64_t>(bits << spare) >> spare);
    }
    return size == 8 ? std::bit_cast<double>(bits) : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  }
};

/// The magic, two bytes of version, the header's length, the header as a Python dictionary, and the numbers.
class NpyReader {
 public:
  NpyReader(std::string_view bytes, std::string_view name) : name_(name), rest_(bytes.substr(magic.size())) {
    const auto version = bits_of(take(2).substr(0, 1));
    if (version < 1 || version > 3) refuse(fmt::format("version {} of the .npy format is unknown", version));
    header_ = take(bits_of(take(version == 1 ? 2 : 4)));
  }

  NpyArray read(bool gaps) {
    const ElementType type = element_type();
    const bool by_columns = in_fortran_order();
    NpyArray array = extent();
    const std::string_view numbers = take(array.rows * array.columns * type.size);
    if (!rest_.empty()) refuse("more follows the array; save one array in a file, with np.column_stack");
    array.values.reserve(array.rows * array.columns);
    for (std::size_t row = 0; row < array.rows; ++row) {
      for (std::size_t column = 0; column < array.columns; ++column) {
        const std::size_t at = by_columns ? column * array.rows + row : row * array.columns + column;
        array.values.push_back(type.value(numbers.substr(at * type.size, type.size)));
        if (std::isfinite(array.values.back()) || (gaps && std::isnan(array.values.back()))) continue;
        refuse(fmt::format("{} in row {}, column {} is not a finite number", array.values.back(), row + 1,
                           column + 1));
      }
    }
    return array;
  }

 private:
  [[noreturn]] void refuse(std::string_view cause) const {
    throw InputError(fmt::format("{}: {}", printable(name_), cause));
  }

  [[noreturn]] void refuse_header() const { refuse("the .npy file's header is damaged; save it again"); }

  std::string_view take(std::size_t count) {
    if (count > rest_.size()) refuse("the .npy file is cut short; save it again");
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return taken;
  }

  /// The header from the value of `key` on.
  [[nodiscard]] std::string_view field(std::string_view key) const {
    const std::size_t colon = header_.find(':', header_.find(key));
    if (colon == std::string_view::npos) refuse_header();
    return trimmed(header_.substr(colon + 1));
  }

  [[nodiscard]] ElementType element_type() const {
    const std::string_view text = field("descr");
    if (text.starts_with('[')) refuse("the array has named fields; save its columns with np.column_stack");
    if (text.size() < 4) refuse_header();
    const std::string_view code = text.substr(1, text.find(text[0], 1) - 1);
    for (const std::string_view known : {"f8", "f4", "i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1"}) {
      if (code.size() != 3 || !code.ends_with(known) || code.find_first_of("<>|") != 0) continue;
      return {.big_endian = code[0] == '>', .kind = code[1], .size = static_cast<std::size_t>(code[2] - '0')};
    }
    refuse(fmt::format("the array's type is {}, not float64, float32 or integer; save it with .astype(float)",
                       in_quotes(code)));
  }

  [[nodiscard]] bool in_fortran_order() const {
    const std::string_view text = field("fortran_order");
    if (!text.starts_with("True") && !text.starts_with("False")) refuse_header();
    return text.starts_with("True");
  }

  [[nodiscard]] NpyArray extent() const {
    std::string_view text = field("shape");
    if (!text.starts_with('(') || text.find(')') == std::string_view::npos) refuse_header();
    text = trimmed(text.substr(1, text.find(')') - 1));
    std::vector<std::size_t> axes;
    std::size_t count = 1;
    while (!text.empty()) {
      std::size_t length = 0;
      if (std::from_chars(text.data(), text.data() + text.size(), length).ec != std::errc{}) refuse_header();
      if (length == 0) refuse("the array is empty");
      if (length > limits::table_numbers / count)
        refuse(fmt::format("the limit is {} numbers", limits::table_numbers));
      count *= length;
      // An axis of length 1, such as that of a batch of one path, changes no number's place.
      if (length > 1 || axes.size() < 2) axes.push_back(length);
      if (const auto unit = std::ranges::find(axes, 1); axes.size() > 2 && unit != axes.end())
        axes.erase(unit);
      if (axes.size() > 2) refuse("the array has more than two axes; save one table in a file");
      text = trimmed(text.substr(std::min(text.find(','), text.size() - 1) + 1));
    }
    axes.resize(2, 1);
    return {.rows = axes[0], .columns = axes[1]};
  }

  std::string_view name_;
  std::string_view rest_;
  std::string_view header_;
};

}  // namespace

NpyArray NpyArray::transposed() const {
  NpyArray turned{.rows = columns, .columns = rows};
  turned.values.reserve(values.size());
  for (std::size_t column = 0; column < columns; ++column) {
    for (std::size_t row = 0; row < rows; ++row) turned.values.push_back(values[row * columns + column]);
  }
  return turned;
}

bool is_npy(std::string_view bytes) { return bytes.starts_with(magic); }

NpyArray parse_npy(std::string_view bytes, std::string_view name, bool gaps) {
  return NpyReader(bytes, name).read(gaps);
}

}  // namespace cuspde
