#pragma once

#include "layout/layout.hpp"
#include "schedulers/trees.hpp"

namespace starinv {

/// The trees of a block column's collectives, as one rank sees them.
///
/// A rank serves first the child whose rows are nearest to the pivot. The factorization waits for
/// that one. In the inversion the farthest could start sooner, but all block columns have the same
/// farthest rows, so that their messages would queue at the same few ranks.
class ColumnTrees {
 public:
  ColumnTrees(const Layout& layout, Tree shape, int rank, Index k)
      : layout_(layout), column_(layout.column(k)), shape_(shape), rank_(rank) {}

  /// From the pivot's owner to the owners of the tiles below it.
  TreeNode pivot(int side) const;
  /// From the owner of tile i to the owners of Z(·,I).
  TreeNode broadcast(TileId i, int side) const;
  /// From the owners of Z(J,·) to the owner of tile j.
  TreeNode reduce(TileId j, int side) const;

  /// The tree from `root` over rank_of(t), for the tiles t below the pivot; -1 stands for none.
  template <class RankOf>
  TreeNode over(int root, TileId seed, RankOf rank_of, int also = -1) const {
    std::vector<int> ranks;
    for (const TileId t : column_.below()) {
      if (const int rank = rank_of(t); rank >= 0) ranks.push_back(rank);
    }
    if (also >= 0) ranks.push_back(also);
    return node_among(root, ranks, seed);
  }

 private:
  TreeNode node_among(int root, const std::vector<int>& ranks, TileId seed) const;
  /// Whether this rank lies in the grid row (or column, for side 1) of tile t's rows.
  bool in_row(TileId t, int side) const;

  const Layout& layout_;
  Column column_;
  Tree shape_;
  int rank_;
};

}  // namespace starinv
