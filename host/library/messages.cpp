#include <algorithm>
#include <array>

#include <cuspde/messages.hpp>

namespace cuspde {
namespace {

struct Option {
  std::string_view name;
  std::array<std::string_view, 3> choices{};
};

constexpr auto known_options = std::to_array<Option>({
    {"backend", {"auto", "cpu", "cuda"}},
    {"batch"},
    {"check"},
    {"device"},
    {"dim"},
    {"effort"},
    {"gradient"},
    {"increments"},
    {"iterations"},
    {"noise"},
    {"paths"},
    {"predictor", {"flow", "euler"}},
    {"recipe", {"default", "paper"}},
    {"refine"},
    {"resume"},
    {"runs"},
    {"save"},
    {"seed"},
    {"steps"},
    {"threads"},
    {"tolerance"},
    {"width"},
    {"z"},
});

std::string_view leading_word(std::string_view text) {
  return text.substr(0, text.find_first_not_of("abcdefghijklmnopqrstuvwxyz"));
}

}  // namespace

std::string reword(std::string_view message, const std::function<std::string(const OptionName&)>& spell) {
  std::string result;
  for (std::size_t at = message.find("--"); at != std::string_view::npos; at = message.find("--")) {
    result += message.substr(0, at);
    message.remove_prefix(at + 2);
    const auto* option = std::ranges::find(known_options, leading_word(message), &Option::name);
    // Dashes within a word, as in a file's name, are the user's own.
    if (option == known_options.end() || !(result.empty() || result.back() == ' ' || result.back() == '(')) {
      result += "--";
      continue;
    }
    message.remove_prefix(option->name.size());
    std::string_view choice = message.starts_with(' ') ? leading_word(message.substr(1)) : "";
    if (std::ranges::find(option->choices, choice) == option->choices.end()) choice = {};
    if (!choice.empty()) message.remove_prefix(1 + choice.size());
    result += spell({option->name, choice});
  }
  return result += message;
}

}  // namespace cuspde
