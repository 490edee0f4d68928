#pragma once

#include "analysis/analyze.hpp"
#include "analysis/elimination.hpp"

namespace starinv {

struct OrderedTree {
  Ordering ordering = Ordering::automatic;
  EliminationTree tree;
};

/// Scotch, with the kind of separator that suits the graph.
std::vector<Index> nested_dissection(const Graph& graph, int threads);

/// Tries orderings from the cheapest up, while the numerical time that they may save repays them.
/// It goes by predicted times alone, so its choice is repeatable. `natural` lists the vertices in
/// the order of the matrix; if it is empty, they have that order.
OrderedTree cheapest_ordering(const Graph& graph, std::span<const Index> natural,
                              const StructureOptions& options);

}  // namespace starinv
