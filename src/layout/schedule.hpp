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

/// Whether the rank may have anything to do in a stage. On a large grid most have not.
bool takes_part(const Layout& layout, const Stage& stage, int rank);

/// The order in which all ranks take up the factorization's stages: the subtrees, and then the top
/// in the order of the priority list, except that none comes before its children.
struct FactorSchedule {
  std::vector<Stage> stages;
  std::vector<int> priorities;  ///< Of the stages of the top, by supernode.
  int highest_priority = 0;
  StageEnd stage_end = StageEnd::open;
};

/// The order in which all ranks take up the inversion's stages: that of the priority list, except
/// that none comes before its parent. The tree and the sums hold for the factorization too.
struct Schedule {
  std::vector<Stage> stages;
  Lists<Index> expiring;  ///< By stage: the supernodes whose Z no later stage reads.
  StageEnd stage_end = StageEnd::open;
  Tree tree = Tree::flat;
  Sums sums = Sums::ordered;
  FactorSchedule factorization;
};

struct PriorityList {
  std::vector<double> numbers;  ///< One for each supernode: the lower, the sooner.
  StageEnd stage_end = StageEnd::open;
};

struct ScheduleOptions {
  Tree tree = Tree::flat;
  SubtreePriority subtrees = SubtreePriority::automatic;
  Sums sums = Sums::ordered;
};

Schedule make_schedule(const Layout& layout, const PriorityList& inversion,
                       const PriorityList& factorization, const ScheduleOptions& options);

/// Fills `expiring` and the factorization's `priorities`, which follow from the stages.
void index_stages(const Layout& layout, Schedule& schedule);

/// The elimination tree as priority lists see it.
std::vector<Supernode> describe_tree(const Layout& layout);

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
