#include <cuspde/cluster.hpp>

#include "host/cluster/launch.hpp"
#include "host/cluster/ranks.hpp"

namespace cuspde {

Cluster::Cluster() : ranks_(std::make_unique<Ranks>(join_launch())) {}
Cluster::~Cluster() = default;

int Cluster::rank() const { return ranks_->rank(); }
int Cluster::size() const { return ranks_->size(); }
void Cluster::together(const std::function<void()>& work) { ranks_->together(work); }

Ranks& ranks_of(Cluster& cluster) { return *cluster.ranks_; }

}  // namespace cuspde
