// How many workers a rank runs, and where.
#pragma once

#include <algorithm>
#include <climits>
#include <string>
#include <vector>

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

struct WorkerDemand {
  int requested = 0;  ///< 0 for a worker on each core of the share, within the next two.
  int usual_most = INT_MAX;
  int devices = 0;    ///< The thread that drives one takes a core.
  int cap = INT_MAX;  ///< The most that the runtime supports.

  /// On so many cores, before the cap.
  int on(int cores) const {
    return requested > 0 ? requested : std::clamp(cores - devices, 1, usual_most);
  }
  /// For work outside the task graph.
  int helpers_on(int cores) const {
    return std::min(cores, requested > 0 ? requested : usual_most);
  }
};

/// Pure.
Placement plan_placement(const Topology& topology, const LocalRanks& ranks,
                         const WorkerDemand& demand);

/// Where one of so many workers may run, given a placement's `processors`.
Processors processors_of_worker(const Processors& processors, int workers, int worker);

/// On this node. The bindings are taken to be the launcher's, so the calling thread must not stay
/// bound to a worker's processor.
Placement place(int rank, const LocalRanks& ranks, const WorkerDemand& demand);

}  // namespace starinv
