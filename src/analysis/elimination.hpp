#pragma once

#include <span>
#include <vector>

#include "analysis/forest_cut.hpp"
#include "analysis/graph.hpp"

namespace starinv {

/// The elimination forest of a graph, one node a vertex, numbered in postorder.
struct EliminationTree {
  std::vector<Index> vertex;
  std::vector<Index> parent;  ///< -1 for a root.
  std::vector<Index> height;  ///< Rows of the factor below the node's own columns.

  Index nodes() const { return count(vertex); }
  ForestCut cut(int threads) const {
    return {nodes(), threads, [&](Index j) { return parent[j]; }};
  }
};

/// Takes time close to the size of the graph. An order that is a postorder already is kept.
EliminationTree eliminate(const Graph& graph, std::span<const Index> order, int threads);

/// Extends the tree of all other vertices by at most 32 of a border, which come last.
EliminationTree with_border_on_top(const Graph& graph, EliminationTree tree,
                                   std::span<const Index> border, int threads);

}  // namespace starinv
