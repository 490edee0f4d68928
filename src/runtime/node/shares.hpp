// The division of a node's cores among its ranks.
#pragma once

#include <vector>

#include "runtime/node/topology.hpp"

namespace starinv {

/// Positions in a Topology, ascending.
using Cores = std::vector<int>;

/// Gives each rank a part of the cores that it may use, and no core to two ranks. Shares are about
/// equal, and end at NUMA and cache boundaries where that costs no rank over an eighth of its due.
/// Ranks that outnumber their cores get nothing.
std::vector<Cores> divide_cores(const Topology& topology, const std::vector<Cores>& allowed);

}  // namespace starinv
