#pragma once

#include "simulate/memory_times.hpp"
#include "simulate/workload.hpp"
#include "starinv/simulate.hpp"

namespace starinv {

/// A first factorization takes new pages from the system, and a later one those of the one before.
enum class PageAge { fresh, reused };

/// The time before a factorization's first task: each rank clears its storage, and copies, scales
/// and sends its share of A's entries to their owners.
class LoadingTime {
 public:
  /// `nnz` counts both triangles.
  LoadingTime(const Workload& workload, Offset nnz, const Cluster& cluster,
              const MemoryTimes& times);

  /// For one matrix.
  double seconds(PageAge pages) const;

 private:
  double new_scalars_;     ///< Of a worker on the fullest rank, as is the next.
  double passed_scalars_;  ///< Summed over the passes.
  double network_seconds_ = 0;
  double fresh_seconds_ = 0;  ///< For a scalar, as is the next.
  double pass_seconds_ = 0;
};

}  // namespace starinv
