// The tasks of the inversion. Z = inv(A); tiles i and j lie in the block column K.
#pragma once

#include "codelets/task_graph.hpp"

namespace starinv {

/// How a task's term joins a sum.
struct Term {
  Mode mode;  ///< `write` for the first, and then `update`.
  Finish finish = Finish::nothing;
};

/// Turns L(I,K) into the workspace L̂(I,K), which frees the tile for Z(I,K). It is the arithmetic of
/// the broadcast step, and is counted as that.
void submit_normalize(const TaskGraph& graph, TileId i, int side, Finish finish = Finish::nothing);

/// sum(J,K) -= Z(J,I) normalized(I,K), where `graph` is that of Z. In the inversion the last is L̂.
void submit_gemm(const TaskGraph& graph, Access sum, const Data& normalized, int side);

/// sum(J,K) += the partial that came from a rank.
void submit_reduce(const TaskGraph& graph, TileId j, int side, int from, Term term);

/// Z(K,K) = inv(pivot block).
void submit_invert_pivot(const TaskGraph& graph, TileId pivot, Finish finish);

/// sum(K,K) -= Û(K,J) Z(J,K), where Û(K,J) = L̂(J,K)ᵀ if A is symmetric.
void submit_diagonal(const TaskGraph& graph, TileId j, Term term);

/// Z(K,J) = Z(J,K)ᵀ, into the mirror that is about to be sent.
void submit_transpose(const TaskGraph& graph, TileId j);

/// Copies from a tile of Z what the subtrees of another rank need.
void submit_halo(const TaskGraph& graph, const Data& halo);

/// Inverts a subtree, given Z on its boundary.
void submit_subtree(const TaskGraph& graph, SubtreeId s, std::span<const Data> sources);

}  // namespace starinv
