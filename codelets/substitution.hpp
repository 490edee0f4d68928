// The tasks of a solve. Its data are the rows of the vectors x that belong to a supernode of the
// top or to a subtree, and *terms* that wait to be added to them. The tasks reach the factor, and
// the rows that they have declared, through their Problem: so they need all data to stay where it
// is.
#pragma once

#include "codelets/problem.hpp"
#include "codelets/task_graph.hpp"

namespace starinv {

/// Up the tree with L, or down with U.
enum class Sweep : std::uint8_t { forward, backward };

/// The tiles below a pivot that one task multiplies by: `first`, and as many further ones of its
/// owner as repay a task.
std::vector<TileId> panel_group(const Layout& layout, TileId first, int side, Index columns);

/// Names the data of one sweep, and submits its tasks.
struct SweepGraph {
  const TaskGraph& graph;
  const Solving& solving;
  Sweep sweep;

  int side() const { return sweep == Sweep::forward ? solving.lower_side : solving.upper_side; }

  /// x(K). On the way up, each rank sums its own updates of x(K) there.
  Data rows(Index k) const;
  /// Another rank's sum.
  Data rows_of_rank(Index k, int from) const;
  /// On the way down, the term that a group gives to x(K).
  Data term(TileId first) const;

  /// All steps of a subtree. On the way up it adds to the rows of its boundary.
  void submit_subtree(SubtreeId s) const;
  /// Adds the terms to x(K), and solves with the pivot block.
  void submit_pivot(Index k, std::span<const Data> terms) const;
  /// On the way up, x(C) -= L(C,K) x(K). On the way down, it writes the term -U(K,C) x(C).
  void submit_panels(std::span<const TileId> group) const;
};

}  // namespace starinv
