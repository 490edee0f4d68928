#pragma once

#include "analysis/supernodes.hpp"

namespace starinv {

/// Reorders the vertices inside each supernode so that any run of them lies close together in the
/// graph. Where entries decay with distance, those of a small block are then alike in size.
void make_neighbours_adjacent(const Graph& graph, Partition& partition, int threads);

}  // namespace starinv
