// The tasks of the inversion. Z = inv(A); tiles i and j lie in the block column K.
#pragma once

#include "codelets/graph.hpp"

namespace starinv {

/// Normalises L(I,K) into the workspace L̂(I,K), which frees the tile for Z(I,K).
void submit_broadcast(const Graph& graph, Index i, int side);

/// sum(J,K) -= Z(J,I) L̂(I,K); `first` starts the sum.
void submit_gemm(const Graph& graph, Index j, Index i, int side, bool first);

/// How a task's term joins a sum.
struct Term {
  bool first;
  bool symmetrize = false;  ///< It completes a diagonal block, whose upper triangle is then filled.
};

/// sum(J,K) += the partial that came from a rank.
void submit_reduce(const Graph& graph, Index j, int side, int from, Term term);

/// Z(K,K) = inv(pivot block).
void submit_diagonal_start(const Graph& graph, Index pivot, bool symmetrize);

/// sum(K,K) -= Û(K,J) Z(J,K), where Û(K,J) = L̂(J,K)ᵀ if A is symmetric.
void submit_diagonal_update(const Graph& graph, Index j, Term term);

/// Z(K,J) = Z(J,K)ᵀ, into the mirror that is about to be sent.
void submit_transpose(const Graph& graph, Index j);

/// Copies from a tile of Z what the subtrees of another rank need.
void submit_halo(const Graph& graph, Index t, const Data& halo);

/// Inverts a subtree, given Z on its boundary.
void submit_subtree(const Graph& graph, Index s, std::span<const Data> sources);

}  // namespace starinv
