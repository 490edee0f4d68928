// Cheap steps that make a graph quicker to order.
#pragma once

#include "analysis/orderings.hpp"

namespace starinv {

/// Whether neighbours lie so far apart in the numbering that most steps along an edge miss the
/// cache.
bool is_scattered(const Graph& graph);

/// Renumbers the vertices in breadth-first order. Returns the new number of each old vertex.
std::vector<Index> renumber_locally(CompressedGraph& compressed);

/// Eliminates in a few sweeps what a minimum degree ordering would take first anyway, and leaves
/// the rest to `method`. That spares it the scans of long lists for each neighbour of a hub.
std::vector<Index> order_after_sweeps(const Graph& graph, const OrderingMethod& method);

}  // namespace starinv
