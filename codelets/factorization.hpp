// The tasks of the LDLᵀ factorization. Tiles i and j lie in the block column K.
#pragma once

#include "codelets/graph.hpp"

namespace starinv {

/// Factors a subtree, and leaves its contribution to the boundary in a workspace.
void submit_subtree_factor(const Graph& graph, Index s);

/// Adds a contribution or a halo to its targets. Those accessed for writing are cleared first.
void submit_assemble(const Graph& graph, Index supernode, const Data& source,
                     std::span<const Access> targets);

/// Factors the diagonal block.
void submit_pivot(const Graph& graph, Index pivot);

/// Turns A(I,K) into L(I,K), and leaves L(I,K) D in a workspace.
void submit_panel(const Graph& graph, Index i);

/// A(J,I) -= L(J,K) D L(I,K)ᵀ.
void submit_update(const Graph& graph, Index j, Index i);

}  // namespace starinv
