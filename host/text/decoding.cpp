#include "host/text/decoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <fstream>
#include <memory>
#include <optional>
#include <system_error>

#include <cuspde/errors.hpp>

#include "host/text/characters.hpp"

namespace cuspde {
namespace {

using namespace std::string_view_literals;

/// Converts from one encoding to UTF-8.
class Converter {
 public:
  explicit Converter(const char* encoding) : handle_(iconv_open("UTF-8", encoding)) {
    if (reinterpret_cast<std::intptr_t>(handle_) == -1) {
      throw Error(fmt::format("this system cannot read {} text; save the file as UTF-8", encoding));
    }
  }
  Converter(const Converter&) = delete;
  Converter(Converter&&) = delete;
  Converter& operator=(const Converter&) = delete;
  Converter& operator=(Converter&&) = delete;
  ~Converter() { iconv_close(handle_); }

  std::optional<std::string> operator()(std::string bytes) {
    std::string text(2 * bytes.size() + 2, '\0');
    char* from = bytes.data();
    char* to = text.data();
    std::size_t unread = bytes.size();
    std::size_t room = text.size();
    iconv(handle_, &from, &unread, &to, &room);
    if (unread > 0) return {};
    text.resize(text.size() - room);
    return text;
  }

 private:
  iconv_t handle_;
};

/// The encoding that a byte-order mark declares, or that the zero bytes of a first ASCII character betray.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 4 || (bytes[0] == 0) == (bytes[1] == 0)) return nullptr;
  return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
}

std::string valid_utf8(std::string_view bytes) {
  if (is_ascii(bytes)) return std::string(bytes);
  std::unique_ptr<Converter> legacy;
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    if (const std::size_t size = first_character(bytes).bytes; size > 0) {
      text += bytes.substr(0, size);
      bytes.remove_prefix(size);
    } else {
      if (!legacy) legacy = std::make_unique<Converter>("WINDOWS-1252");
      text += (*legacy)({bytes[0]}).value_or("\uFFFD");
      bytes.remove_prefix(1);
    }
  }
  return text;
}

std::string with_unix_line_ends(std::string text) {
  std::size_t size = std::min(text.find('\r'), text.size());
  for (std::size_t at = size; at < text.size(); ++at) {
    if (text[at] != '\r') {
      text[size++] = text[at];
      continue;
    }
    // Python's csv module writes "\r\r\n" on Windows.
    if (text.compare(at + 1, 1, "\n") != 0 && text.compare(at + 1, 2, "\r\n") != 0) text[size++] = '\n';
  }
  text.resize(size);
  return text;
}

[[noreturn]] void refuse(std::string_view name, std::string_view cause) {
  throw InputError(fmt::format("{}: {}", printable(name), cause));
}

}  // namespace

void check_size(std::string_view name, std::string_view kind, std::size_t bytes, std::size_t limit) {
  if (bytes > limit) refuse(name, fmt::format("the file size limit for a {} is {} MiB", kind, limit >> 20U));
}

std::string read_file(const std::filesystem::path& file, std::string_view kind, std::size_t limit) {
  const std::string name = file.string();
  std::error_code error;
  if (std::filesystem::is_directory(file, error))
    refuse(name, fmt::format("this is a folder, not a {}", kind));
  std::string bytes;
  if (const auto size = std::filesystem::file_size(file, error); !error) {
    check_size(name, kind, size, limit);
    bytes.reserve(size);
  }

  std::ifstream stream(file, std::ios::binary);
  std::array<char, 16384> block{};
  while (stream) {
    stream.read(block.data(), block.size());
    bytes.append(block.data(), static_cast<std::size_t>(stream.gcount()));
    check_size(name, kind, bytes.size(), limit);
  }
  if (!stream.eof()) {
    refuse(name, fmt::format("cannot read the {}: {}", kind, std::generic_category().message(errno)));
  }
  return bytes;
}

std::string decode(std::string_view bytes, std::string_view name) {
  if (bytes.starts_with("PK\3\4") && bytes.substr(0, 256).find(".npy") != std::string_view::npos) {
    refuse(name, "this is an .npz archive; save one array with np.save");
  }
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    refuse(name, "this is a workbook, document or archive, not text; save it as plain text or CSV");
  }
  if (bytes.starts_with("\x1F\x8B")) refuse(name, "this file is compressed; unpack it with gunzip");

  std::string text;
  if (const char* encoding = wide_encoding(bytes); encoding != nullptr) {
    auto converted = Converter(encoding)(std::string(bytes));
    if (!converted)
      refuse(name, fmt::format("this is binary, or damaged {} text; save it as UTF-8", encoding));
    text = std::move(*converted);
  } else {
    text = valid_utf8(bytes);
  }

  std::size_t marks = 0;
  while (text.compare(marks, 3, "\uFEFF") == 0) marks += 3;
  text.erase(0, marks);
  text.erase(text.find_last_not_of('\x1A') + 1);  // the end-of-file mark of DOS
  text = with_unix_line_ends(std::move(text));
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    refuse(name,
           fmt::format("line {} has a zero byte, so the file is binary or damaged; save it as plain text",
                       std::ranges::count(std::string_view(text).substr(0, zero), '\n') + 1));
  }
  return text;
}

}  // namespace cuspde
