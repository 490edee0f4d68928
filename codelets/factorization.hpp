// The tasks of the factorization. Tiles i and j lie in the block column K. The formulas are those
// of LDLᵀ. In LU they hold for each side, with the other side in the place of each transpose.
#pragma once

#include "codelets/task_graph.hpp"

namespace starinv {

/// Factors a subtree, and leaves its contribution to the boundary in a workspace.
void submit_subtree_factor(const TaskGraph& graph, SubtreeId s);

/// Adds a contribution or a halo to its targets. Those accessed for writing are cleared first.
void submit_assemble(const TaskGraph& graph, Index supernode, const Data& source,
                     std::span<const Access> targets);

/// Factors the diagonal block.
void submit_pivot(const TaskGraph& graph, TileId pivot);

/// Turns A(I,K) into L(I,K), and leaves L(I,K) D in a workspace.
void submit_panel(const TaskGraph& graph, TileId i, int side);

/// A(J,I) -= panel(J,K) scaled(I,K)ᵀ. In the factorization those are L and L D.
void submit_update(const TaskGraph& graph, const Data& panel, const Data& scaled, int side,
                   Mode mode);

}  // namespace starinv
