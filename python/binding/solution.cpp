#include <algorithm>
#include <limits>

#include "python/binding/binding.hpp"

namespace cuspde::python {
namespace {

using Output = nb::ndarray<double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

/// Runs the library without the GIL, and takes it back for each report: to call Python, and to let it handle
/// signals. What that raises, such as KeyboardInterrupt, cancels the work and is then raised again.
class Listener {
 public:
  bool hear(const std::function<bool()>& call) {
    const nb::gil_scoped_acquire gil;
    try {
      if (raised_) return false;
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      return call();
    } catch (const nb::python_error&) {
      raised_ = std::current_exception();
      return false;
    }
  }

  std::function<bool(const Progress&)> reporting_to(const nb::callable& report) {
    return [this, &report](const Progress& p) {
      return hear([&] {
        return !report(p.steps_done, p.steps, p.loss, p.seconds, p.seconds_left, p.activity)
                    .is(nb::handle(Py_False));
      });
    };
  }

  void run(const std::function<void()>& work) {
    try {
      const nb::gil_scoped_release released;
      work();
    } catch (const Cancelled&) {
      if (!raised_) throw;
    }
    if (raised_) std::rethrow_exception(raised_);
  }

 private:
  std::exception_ptr raised_;
};

std::function<void(const std::string&)> noting_to(Listener& listener, const nb::callable& note) {
  return [&](const std::string& text) { listener.hear([&] { return note(in_keywords(text)).is_valid(); }); };
}

Solution solve_and_report(const Problem& problem, Options options, const nb::callable& report,
                          const nb::callable& note) {
  Listener listener;
  options.progress = listener.reporting_to(report);
  options.note = noting_to(listener, note);
  std::optional<Solution> solution;
  listener.run([&] { solution = solve(problem, options); });
  return solution.value();  // NOLINT(bugprone-unchecked-optional-access): `run` has set it or thrown
}

using Field = const std::vector<double>* (*)(const Evaluation&);

Field field_named(const std::string& name) {
  using E = const Evaluation&;
  static const std::map<std::string, Field> fields{
      {"u", [](E e) { return &e.value.u; }},
      {"z", [](E e) { return &e.z; }},
      {"gradient", [](E e) { return &e.gradient; }},
      {"std", [](E e) { return e.value.std ? &*e.value.std : nullptr; }},
      {"binds", [](E e) { return e.value.binds ? &*e.value.binds : nullptr; }},
      {"exact", [](E e) { return e.value.exact ? &*e.value.exact : nullptr; }},
      {"error", [](E e) { return e.value.error ? &*e.value.error : nullptr; }}};
  return fields.at(name);
}

/// Copies a field of each value into the rows from `first` on, with NaN for what a value lacks.
void fill(const Output& output, std::size_t first, const std::vector<Evaluation>& values, Field field) {
  const std::size_t width = output.shape(1);
  for (std::size_t n = 0; n < values.size(); ++n) {
    const std::span row(output.data() + (first + n) * width, width);
    const std::vector<double>* numbers = field(values[n]);
    if (numbers == nullptr) {
      std::ranges::fill(row, std::numeric_limits<double>::quiet_NaN());
    } else if (numbers->size() == width) {
      std::ranges::copy(*numbers, row.begin());
    } else {
      throw std::invalid_argument("an output has the wrong width");
    }
  }
}

/// For each warning, the points that it is about.
using Doubts = std::map<std::string, std::vector<std::size_t>>;

/// Fills each of `outputs`, as [point][number], with the field of its name.
Doubts evaluate_into(const Solution& solution, int path, double t, const Numbers& points, Query query,
                     const std::map<std::string, Output>& outputs, const nb::callable& report,
                     const nb::callable& note) {
  const std::size_t d = solution.problem().dim();
  const std::size_t count = points.size() / d;
  for (const auto& [name, output] : outputs) {
    if (output.shape(0) != count) throw std::invalid_argument("an output has the wrong height");
  }
  Listener listener;
  query.z = outputs.contains("z");
  query.gradient = outputs.contains("gradient");
  query.progress = listener.reporting_to(report);
  query.note = noting_to(listener, note);
  // Reading the networks makes no reports, so it goes in portions, which bound its memory too.
  const std::size_t portion = query.refine ? count : std::clamp<std::size_t>((1U << 22U) / d, 4096, 65'536);
  Doubts doubts;
  listener.run([&] {
    for (std::size_t first = 0; first < count && listener.hear([] { return true; }); first += portion) {
      const auto some = span_of(points).subspan(first * d, std::min(portion, count - first) * d);
      const std::vector<Evaluation> values = solution.evaluate_many(path, t, some, query);
      for (const auto& [name, output] : outputs) fill(output, first, values, field_named(name));
      for (std::size_t n = 0; n < values.size(); ++n) {
        for (const std::string& warning : values[n].value.warnings) doubts[warning].push_back(first + n);
      }
    }
  });
  return doubts;
}

void bind_options(nb::module_& module) {
  nb::enum_<Recipe>(module, "Recipe").value("default", Recipe::standard).value("paper", Recipe::paper);
  nb::enum_<Predictor>(module, "Predictor").value("flow", Predictor::flow).value("euler", Predictor::euler);
  nb::enum_<Backend>(module, "Backend")
      .value("auto", Backend::automatic)
      .value("cpu", Backend::cpu)
      .value("cuda", Backend::cuda);

  nb::class_<Options>(module, "Options")
      .def(nb::init<>())
      .def_rw("paths", &Options::paths)
      .def_rw("runs", &Options::runs)
      .def_rw("seed", &Options::seed)
      .def_rw("noise", &Options::noise)
      .def_rw("steps", &Options::steps)
      .def_rw("recipe", &Options::recipe)
      .def_rw("predictor", &Options::predictor)
      .def_rw("iterations", &Options::iterations)
      .def_rw("width", &Options::width)
      .def_rw("batch", &Options::batch)
      .def_rw("check", &Options::check)
      .def_rw("backend", &Options::backend)
      .def_rw("device", &Options::device)
      .def_rw("threads", &Options::threads)
      .def_rw("save", &Options::save)
      .def_rw("resume", &Options::resume)
      .def_rw("tolerance", &Options::tolerance)
      .def_rw("effort", &Options::effort);

  nb::class_<Query>(module, "Query")
      .def(nb::init<>())
      .def_rw("refine", &Query::refine)
      .def_rw("tolerance", &Query::tolerance)
      .def_rw("effort", &Query::effort)
      .def_rw("backend", &Query::backend)
      .def_rw("device", &Query::device)
      .def_rw("threads", &Query::threads);
}

}  // namespace

void bind_solution(nb::module_& module) {
  bind_options(module);
  nb::class_<Training>(module, "Training")
      .def_ro("t", &Training::t)
      .def_ro("iterations", &Training::iterations)
      .def_ro("loss", &Training::loss);

  nb::class_<Solution>(module, "Solution")
      .def_static("load", &Solution::load, WithoutGil())
      .def("save", &Solution::save, WithoutGil())
      .def("evaluate_into", &evaluate_into)
      .def("training", &Solution::training)
      .def("noise", &Solution::noise, nb::rv_policy::copy)
      .def_prop_ro("problem", &Solution::problem, nb::rv_policy::copy)
      .def_prop_ro("accuracy", &Solution::accuracy)
      .def_prop_ro("warnings", &Solution::warnings)
      .def_prop_ro("paths", &Solution::paths)
      .def_prop_ro("runs", &Solution::runs)
      .def_prop_ro("steps", &Solution::steps)
      .def_prop_ro("grid", &Solution::grid)
      .def_prop_ro("seed", &Solution::seed)
      .def_prop_ro("recipe", &Solution::recipe)
      .def_prop_ro("predictor", &Solution::predictor)
      .def_prop_ro("backend", &Solution::backend);

  module.def("solve", &solve_and_report);
}

}  // namespace cuspde::python
