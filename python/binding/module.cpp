#include "python/binding/binding.hpp"

namespace cuspde::python {
namespace {

nb::dict describe_machine() {
  const Machine here = machine();
  nb::list gpus;
  for (const Machine::Gpu& gpu : here.gpus) {
    nb::dict entry;
    entry["device"] = gpu.device;
    entry["name"] = gpu.name;
    entry["compute_capability"] = gpu.compute_capability;
    entry["memory_bytes"] = gpu.memory_bytes;
    gpus.append(entry);
  }
  nb::dict result;
  result["cores"] = here.cores;
  result["memory_bytes"] = here.memory_bytes;
  result["instruction_set"] = here.instruction_set;
  result["gpus"] = gpus;
  result["why_no_gpu"] = in_keywords(here.why_no_gpu);
  return result;
}

void bind_all(nb::module_& module) {
  // A daemon thread or a notebook's history may hold solutions until the very end.
  nb::set_leak_warnings(false);
  module.def("version", &version);
  module.def("machine", &describe_machine);
  bind_messages(module);
  bind_problem(module);
  bind_solution(module);
  bind_filter(module);
}

}  // namespace
}  // namespace cuspde::python

NB_MODULE(_core, module) { cuspde::python::bind_all(module); }  // NOLINT: the macro's own code
