#pragma once

#include "layout/layout.hpp"
#include "layout/stage_end.hpp"
#include "schedulers/trees.hpp"

namespace starinv {

/// A supernode of the top, or else a subtree.
struct Stage {
  Index supernode = -1;
  SubtreeId subtree{};
  int priority = 0;  ///< Higher goes first.

  bool in_top() const { return !subtree.exists(); }
};

/// The order in which all ranks take up the inversion's stages: that of the priority list, except
/// that none comes before its parent.
struct Schedule {
  std::vector<Stage> stages;
  Lists<Index> expiring;  ///< By stage: the supernodes whose Z no later stage reads.
  StageEnd stage_end = StageEnd::open;
  Tree tree = Tree::flat;
};

/// `numbers` is a priority list, with a number for each supernode.
Schedule make_schedule(const Layout& layout, std::span<const double> numbers, StageEnd stage_end,
                       Tree tree);

/// The elimination tree as priority lists see it.
std::vector<Supernode> describe_tree(const Layout& layout);

/// The trees of a block column's collectives, as one rank sees them.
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
    if (also >= 0) ranks.push_back(also);
    for (const TileId t : column_.below()) {
      if (const int rank = rank_of(t); rank >= 0) ranks.push_back(rank);
    }
    return tree_node(shape_, root, std::move(ranks), rank_, seed.number());
  }

 private:
  /// Whether this rank lies in the grid row (or column, for side 1) of tile t's rows.
  bool in_row(TileId t, int side) const;

  const Layout& layout_;
  Column column_;
  Tree shape_;
  int rank_;
};

}  // namespace starinv
