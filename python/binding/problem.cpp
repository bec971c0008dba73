#include "python/binding/binding.hpp"

namespace cuspde::python {
namespace {

void bind_noise(nb::module_& module) {
  nb::class_<NoisePath>(module, "NoisePath")
      .def_static("from_numbers",
                  [](std::vector<double> times, std::vector<double> numbers, const Problem& problem,
                     bool increments, std::string name) {
                    return NoisePath::from(std::move(times), std::move(numbers), problem.noises(),
                                           {problem.horizon(), increments}, std::move(name));
                  })
      .def_static(
          "load",
          [](const std::filesystem::path& file, const Problem& problem, bool increments) {
            return NoisePath::load(file, problem.noises(), {problem.horizon(), increments});
          },
          WithoutGil())
      .def_prop_ro("times", &NoisePath::times)
      .def_prop_ro("values", &NoisePath::values);
}

}  // namespace

void bind_problem(nb::module_& module) {
  bind_noise(module);
  nb::class_<Problem>(module, "Problem")
      .def_static(
          "load",
          [](const std::filesystem::path& file, std::optional<int> dim, const Constants& constants) {
            return Problem::load(file.string(), {dim, constants});
          },
          WithoutGil())
      .def_static(
          "parse",
          [](const std::string& text, const std::string& name, std::optional<int> dim,
             const Constants& constants) { return Problem::parse(text, name, {dim, constants}); },
          WithoutGil())
      .def_prop_ro("name", &Problem::name)
      .def_prop_ro("text", &Problem::text)
      .def_prop_ro("overrides",
                   [](const Problem& problem) {
                     return std::pair(problem.overrides().dim, problem.overrides().constants);
                   })
      .def_prop_ro("dim", &Problem::dim)
      .def_prop_ro("components", &Problem::components)
      .def_prop_ro("noises", &Problem::noises)
      .def_prop_ro("horizon", &Problem::horizon)
      .def_prop_ro("is_initial", &Problem::is_initial)
      .def_prop_ro("answer_time", &Problem::answer_time)
      .def_prop_ro("low", &Problem::low)
      .def_prop_ro("high", &Problem::high)
      .def_prop_ro("centre", &Problem::centre)
      .def("exact", [](const Problem& problem, double t, const Numbers& x, const Numbers& noise) {
        return problem.exact(t, span_of(x), span_of(noise));
      });

  module.def("catalog", [] {
    std::map<std::string, std::string> summaries;
    for (const CatalogEntry& entry : catalog()) summaries[entry.name] = entry.summary;
    return summaries;
  });
}

}  // namespace cuspde::python
