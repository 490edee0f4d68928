// The tasks that a sandwich has beside those of the factorization and the inversion.
// kernels/sandwich.hpp has the formulas.
#pragma once

#include "codelets/inversion.hpp"
#include "kernels/sandwich.hpp"

namespace starinv {

/// The three lanes of a sandwich. Only X changes: it starts out as B.
struct SandwichGraphs {
  TaskGraph factor;
  TaskGraph z;
  TaskGraph x;

  SandwichKind kind() const { return {factor.symmetry, x.symmetry}; }

  // The workspaces of the way up.
  Data whole(TileId pivot, int side) const { return x.normalized(pivot, side); }
  Data right_inverse(TileId pivot, int side) const { return x.scaled(pivot, side); }
  Data l(TileId t, int side) const { return factor.normalized(t, side); }
  Data h(TileId t, int side) const { return x.normalized(t, side); }
  Data packed_l(TileId t, int side) const { return factor.scaled(t, side); }
  Data packed_h(TileId t, int side) const { return x.scaled(t, side); }

  // Those of the way down.
  Data right_normalized(TileId t, int side) const {
    return factor.normalized(t, kind().right_side(side));
  }
  Data m(TileId t, int side) const { return x.normalized(t, side); }
};

void submit_reduce_pivot(const SandwichGraphs& graphs, TileId pivot);
void submit_reduce_panel(const SandwichGraphs& graphs, TileId i, int side);
void submit_reduce_subtree(const SandwichGraphs& graphs, SubtreeId s);

/// Packs M(I,K) into its workspace, which frees the tile for X(I,K).
void submit_pack(const SandwichGraphs& graphs, TileId i, int side);
void submit_sandwich_diagonal(const SandwichGraphs& graphs, TileId j, Term term);
/// `sources` are those of Z on the boundary, and then those of X.
void submit_complete_subtree(const SandwichGraphs& graphs, SubtreeId s,
                             std::span<const Data> sources);

}  // namespace starinv
