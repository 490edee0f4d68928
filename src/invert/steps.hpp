#pragma once

#include "codelets/inversion.hpp"
#include "layout/column_trees.hpp"
#include "layout/schedule.hpp"

namespace starinv {

/// Describes one rank's part of one stage of the inversion. The StarPU engine, the prediction and
/// the simulator all take their tasks and messages from here.
void submit_inversion_stage(const TaskGraph& graph, const Schedule& schedule, Index stage);

/// All stages, in order.
void submit_inversion(const TaskGraph& graph, const Schedule& schedule);

/// The parallel selected inversion of one supernode K of the top. A sandwich takes the same steps
/// with other terms.
class SupernodeSteps {
 public:
  SupernodeSteps(const TaskGraph& graph, const Schedule& schedule, Index k);
  virtual ~SupernodeSteps() = default;

  void submit() const;
  /// Only the mirrors and halos, of a block column that is finished already.
  void share() const;

 protected:
  bool mine(int rank) const { return rank == graph_.rank; }

  const TaskGraph& graph_;
  const Layout& layout_;
  Column column_;
  ColumnTrees trees_;
  Mode add_;

 private:
  virtual void broadcast(int side) const;
  virtual void gemm(TileId j, TileId i, int side, Mode mode) const;
  virtual void begin_diagonal(Finish finish) const;
  virtual void add_to_diagonal(TileId j, Term term) const;

  void gemm_and_reduce(TileId j, int side) const;
  void reduce(TileId j, int side, const TreeNode& node, Mode mode, Finish finish) const;
  void transpose(TileId j) const;
  void diagonal() const;
  void halos(TileId t) const;
};

/// Where a subtree's rank finds Z on its boundary.
std::vector<Data> boundary_sources(const TaskGraph& graph, SubtreeId s);

/// For a block column that no later stage reads.
void drop_column(const TaskGraph& graph, Index k);

}  // namespace starinv
