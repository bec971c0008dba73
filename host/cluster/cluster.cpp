#include <cuspde/cluster.hpp>

#include "host/cluster/launch.hpp"
#include "host/cluster/ranks.hpp"

namespace cuspde {

Cluster::Cluster() {
  const Launch launch = read_launch(built_with_mpi());
  ranks_ = std::make_unique<Ranks>(launch.joins ? start_mpi() : nullptr, launch);
}

Cluster::~Cluster() = default;

int Cluster::rank() const { return ranks_->rank(); }
int Cluster::size() const { return ranks_->size(); }
std::string Cluster::warning() const { return launch_warning(ranks_->launch(), size()); }
void Cluster::together(const std::function<void()>& work) { ranks_->together(work); }

Ranks& ranks_of(Cluster& cluster) { return *cluster.ranks_; }

}  // namespace cuspde
