// Any bytes, as a saved solution or a journal's entries, give networks that can be evaluated, or an
// InputError. Start from the corpora tests/storage/version-1 and version-2.

#include <cstdint>

#include <cuspde/errors.hpp>

#include "host/solver/result/solution_reader.hpp"
#include "host/solver/result/warnings.hpp"
#include "host/storage/log_entry.hpp"
#include "host/storage/solution_file.hpp"
#include "tests/storage/reseal.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  // Otherwise the checksum would keep every mutation from the code behind it.
  const std::string bytes = cuspde::resealed({data, data + size});
  for (std::string_view entries = bytes; cuspde::take_entry(entries);) {
  }
  try {
    const cuspde::Results results = cuspde::decode_solution(bytes);
    for (std::size_t index = 0; index < results.job.plans.size(); ++index) {
      const cuspde::Plan& plan = results.job.plans[index];
      const cuspde::Replica& replica = results.replicas_of(index).back();
      if (replica.failed()) continue;
      const cuspde::SolutionReader reader(plan);
      for (const double share : {0.0, 0.3, 1.0}) {
        static_cast<void>(reader.read(replica, share * plan.problem.horizon(), plan.problem.centre(), true));
      }
      cuspde::accuracy_of(results.replicas_of(index));
    }
  } catch (const cuspde::InputError&) {
    return 0;
  }
  return 0;
}
