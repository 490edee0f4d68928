// How many workers a rank runs, and where.
#pragma once

#include <string>
#include <vector>

#include "base/comm.hpp"
#include "runtime/node/local_ranks.hpp"
#include "runtime/node/topology.hpp"

namespace starinv {

struct Placement {
  int workers = 1;
  /// One for each worker, on distinct cores; or more, among which they all move. Empty if unbound.
  std::vector<int> processors;
  Processors share;             ///< All that is this rank's; its whole binding if it has no core.
  int cores = 1;                ///< The cores of the share; 1 if it has none to itself.
  bool oversubscribed = false;  ///< Workers outnumber cores: none is bound, and none may spin.
  /// For work that this rank does while the node's others wait for it: the shares of them all, and
  /// the threads that they would run there if the runtime had no cap.
  Processors team_share;
  int team = 1;
  std::string description;  ///< The plan in one line.
  std::string advice;       ///< How to use the cores left idle; empty if there are none.
};

/// Pure. `requested_threads` is 0 for a worker on each core of the share. `worker_cap` is the most
/// that the runtime supports.
Placement plan_placement(const Topology& topology, const LocalRanks& ranks, int requested_threads,
                         int worker_cap);

/// Where one of so many workers may run, given a placement's `processors`.
Processors processors_of_worker(const Processors& processors, int workers, int worker);

/// Collective; makes no MPI call on one rank. The calling thread's binding is taken to be the
/// launcher's, so that thread must not stay bound to a worker's processor.
Placement place(const Comm& comm, int requested_threads, int worker_cap);

}  // namespace starinv
