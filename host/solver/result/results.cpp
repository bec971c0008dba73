#include "host/solver/result/results.hpp"

namespace cuspde {

Replica Job::start(std::size_t replica, const NoisePath& noise) const {
  return {path_of(replica), static_cast<int>(replica % runs), noise};
}

void Results::start() {
  replicas.reserve(job.replicas());
  for (std::size_t index = 0; index < job.replicas(); ++index) {
    replicas.push_back(job.start(index, noise[job.path_of(index)]));
  }
}

}  // namespace cuspde
