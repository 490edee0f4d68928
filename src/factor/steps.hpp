#pragma once

#include <set>

#include "codelets/task_graph.hpp"
#include "layout/column_trees.hpp"
#include "layout/schedule.hpp"

namespace starinv {

/// Describes one rank's part of LDLᵀ or LU: its subtrees, then the top from the leaves up. A
/// sandwich takes the same way with other arithmetic.
class FactorSteps {
 public:
  FactorSteps(const TaskGraph& graph, const Schedule& schedule);
  virtual ~FactorSteps() = default;

  /// The same on every rank.
  Index stages() const { return count(schedule_.factorization.stages); }

  /// Each stage once, in ascending order.
  void submit(Index stage);

 protected:
  bool mine(int rank) const { return rank == graph_.rank; }
  /// The first goes along its process row, and the second along the process column of (·,T).
  void share_panel(const Data& panel, const Data& scaled, const ColumnTrees& trees) const;

 private:
  virtual void eliminate_subtree(SubtreeId s) const;
  /// The pivot and the panels.
  virtual void eliminate(Column column, const ColumnTrees& trees) const;
  virtual void update(TileId j, TileId i, int side, Mode mode) const;

  void subtree(const Stage& stage);
  void contribute(SubtreeId s, int side);
  void supernode(Index k) const;
  int updater(TileId j, TileId i, int side) const;
  void merge_halos(TileId t, int side) const;

  TaskGraph graph_;
  const Layout& layout_;
  const Schedule& schedule_;
  std::set<TileSide> started_halos_;
};

/// Several matrices take turns stage by stage, so that their tasks overlap.
void submit_in_turns(std::span<FactorSteps> matrices);

}  // namespace starinv
