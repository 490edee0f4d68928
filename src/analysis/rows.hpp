#pragma once

#include "analysis/structure.hpp"
#include "analysis/supernodes.hpp"

namespace starinv {

/// Reorders the vertices inside each supernode, so that the rows of its descendants form few runs.
void lengthen_runs(const Graph& graph, Partition& partition);

/// Finds the rows, turns vertices back into columns, and splits wide supernodes into chains.
/// Leaves Structure::index() to the caller.
Structure expand(const CompressedGraph& compressed, const Partition& partition, Index block_size);

}  // namespace starinv
