#include "simulate/loading.hpp"

#include <algorithm>

#include "codelets/cost.hpp"

namespace starinv {

LoadingTime::LoadingTime(const Workload& workload, Offset nnz, const Cluster& cluster,
                         const MemoryTimes& times) {
  constexpr double passes = 3;  // To copy A's entries, to find their scaling, and to store them.
  const Layout& layout = workload.plan.layout;
  const Offset n = layout.structure().n();
  const Offset scalar_bytes = bytes_of(workload.scalars);
  const double ranks = layout.ranks();
  const double entries =
      static_cast<double>(workload.symmetry == Symmetry::general ? nnz : (nnz + n) / 2) / ranks;
  Offset storage = 0;
  for (int rank = 0; rank < layout.ranks(); ++rank)
    storage = std::max(storage, layout.storage(rank, sides_of(workload.symmetry)));
  const double in_transit = 2 * entries * (ranks - 1) / ranks;  // A buffer on either side.
  new_scalars_ = (static_cast<double>(storage) + entries + in_transit) / layout.options().threads;
  passed_scalars_ = passes * entries / layout.options().threads;

  const double bytes = entries * static_cast<double>(scalar_bytes);
  const double on_node = std::min<double>(cluster.ranks_per_node, ranks);
  network_seconds_ = bytes * ((on_node - 1) / ranks / cluster.node_bandwidth +
                              (ranks - on_node) / ranks * on_node / cluster.bandwidth);

  if (cluster.flop_rate == 0) {
    const auto size = static_cast<double>(scalar_bytes);
    fresh_seconds_ = times.fresh * size;
    pass_seconds_ = times.pass * size;
  } else {
    fresh_seconds_ = pass_seconds_ =
        flop_weight(workload.scalars) * flops_per_scalar / cluster.flop_rate;
  }
}

double LoadingTime::seconds(PageAge pages) const {
  return new_scalars_ * (pages == PageAge::fresh ? fresh_seconds_ : pass_seconds_) +
         passed_scalars_ * pass_seconds_ + network_seconds_;
}

}  // namespace starinv
