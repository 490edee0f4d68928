// Fill-reducing orderings. Each returns the vertices in elimination order.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "analysis/graph.hpp"

namespace starinv {

/// Orders the other vertices by `method`, called once, and puts last those of a very high degree,
/// which belong to every separator and would make a dissection slow.
std::vector<Index> dense_last(const Graph& graph,
                              const std::function<std::vector<Index>(const Graph&)>& method);

/// Approximate minimum degree. It ignores the weights.
std::vector<Index> amd_ordering(const Graph& graph);

std::vector<Index> metis_ordering(const Graph& graph);

std::vector<Index> scotch_ordering(const Graph& graph, int threads,
                                   const std::string& strategy = "");

/// Collective. The graph is spread from rank 0, and the result comes back there.
std::vector<Index> ptscotch_ordering(const Graph& graph, const Comm& comm);

}  // namespace starinv
