// Fill-reducing orderings. Each returns the vertices in elimination order.
#pragma once

#include <functional>
#include <vector>

#include "analysis/graph.hpp"

namespace starinv {

using OrderingMethod = std::function<std::vector<Index>(const Graph&)>;

/// Calls `dissect` once, on the graph without what makes a dissection slow or poor. Vertices with
/// one neighbour come first, tiny components are left to AMD, and dense rows come last.
std::vector<Index> dissect_core(const Graph& graph, int threads, const OrderingMethod& dissect);

/// Approximate minimum degree. It all but ignores the weights.
std::vector<Index> amd_ordering(const Graph& graph);

std::vector<Index> metis_ordering(const Graph& graph);

/// Whether a lattice is more like a square one than a cubic one.
inline bool is_flat(const Graph& graph) { return graph.arcs() <= 4.2 * graph.vertices(); }

/// For square and cubic lattices, on which it is many times faster than Scotch. It ignores the
/// weights.
std::vector<Index> level_set_ordering(const Graph& graph, int threads);

/// How a nested dissection finds its separators.
enum class Separators {
  grown,       ///< As breadth-first fronts: fast, and the smallest on lattices, but on little else.
  multilevel,  ///< On coarsened graphs: good on any mesh.
  both,        ///< The better of the two, each time.
};

/// Repeatable for a given number of threads.
std::vector<Index> scotch_ordering(const Graph& graph, Separators separators, int threads,
                                   int seed = 1);

/// Collective. The graph is spread from rank 0, and the result comes back there.
std::vector<Index> ptscotch_ordering(const Graph& graph, const Comm& comm);

}  // namespace starinv
