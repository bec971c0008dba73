#pragma once

// `cuspde._core`: the public C++ API, name for name. The package's Python sources check and shape the
// arguments.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <span>

#include <cuspde/cuspde.hpp>

namespace cuspde::python {

namespace nb = nanobind;

using Numbers = nb::ndarray<const double, nb::c_contig, nb::device::cpu>;
using Constants = std::map<std::string, std::string>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

inline std::span<const double> span_of(const Numbers& numbers) { return {numbers.data(), numbers.size()}; }

/// A message of the library's, with keywords and methods for its flags.
nb::str in_keywords(std::string_view message);

void bind_filter(nb::module_& module);
void bind_messages(nb::module_& module);
void bind_problem(nb::module_& module);
void bind_solution(nb::module_& module);

}  // namespace cuspde::python
