// Who else runs on this node.
#pragma once

#include <string_view>
#include <vector>

#include "base/comm.hpp"
#include "runtime/node/topology.hpp"

namespace starinv {

/// The ranks of one node.
struct LocalRanks {
  /// Empty for a rank that the launcher started but that takes no part in the call.
  std::vector<Processors> bindings;
  int me = 0;
};

/// Collective; makes no MPI call on one rank.
LocalRanks find_local_ranks(const Comm& comm);

/// Entry `node` of a list in Slurm's notation, such as "4(x2),3"; 0 if there is none.
int slurm_tasks_on_node(std::string_view list, int node);

}  // namespace starinv
