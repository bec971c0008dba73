#include <fmt/core.h>

#include <array>

#include "python/binding/binding.hpp"

namespace cuspde::python {
namespace {

std::string as_keyword(const OptionName& option) {
  const std::string_view name = option.name;
  if (!option.choice.empty()) return fmt::format("`{}=\"{}\"`", name, option.choice);
  if (name == "check" || name == "resume" || name == "increments") return fmt::format("`{}=True`", name);
  if (name == "refine" || name == "gradient" || name == "z") return fmt::format("`solution.{}`", name);
  return fmt::format("`{}`", name);
}

void raise_as(const char* kind, const Error& error) {
  PyErr_SetObject(nb::module_::import_("cuspde._errors").attr(kind).ptr(), in_keywords(error.what()).ptr());
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    raise_as("InputError", error);
  } catch (const SolveError& error) {
    raise_as("SolveError", error);
  } catch (const DeviceError& error) {
    raise_as("DeviceError", error);
  } catch (const Cancelled& error) {
    if (PyErr_Occurred() == nullptr) raise_as("Cancelled", error);
  } catch (const Error& error) {
    raise_as("Error", error);
  }
}

}  // namespace

nb::str in_keywords(std::string_view message) {
  using Phrase = std::pair<std::string_view, std::string_view>;
  constexpr std::array<Phrase, 4> phrases{{{"widen [region]", "widen `region`"},
                                           {"`save` FILE", "`save`"},
                                           {"`cuspde info`", "`cuspde.machine()`"},
                                           {"install it, or add", "install the extra cuspde[cuda], or add"}}};
  std::string text = reword(message, as_keyword);
  for (const auto& [theirs, ours] : phrases) {
    if (const std::size_t at = text.find(theirs); at != std::string::npos)
      text.replace(at, theirs.size(), ours);
  }
  // A file's name need not be UTF-8.
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

void bind_messages(nb::module_& module) {
  nb::register_exception_translator(translate);
  module.def("in_keywords", &in_keywords);
}

}  // namespace cuspde::python
