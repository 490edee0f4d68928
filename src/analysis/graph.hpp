// The compressed graph, on which the whole analysis works.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/comm.hpp"

namespace starinv {

/// An undirected graph without loops, in the form that the ordering libraries take.
struct Graph {
  std::vector<Index> starts{0};
  std::vector<Index> adjacent;
  std::vector<Index> weights;  ///< The columns that each vertex stands for.

  Index vertices() const { return count(weights); }
  Index arcs() const { return starts.back(); }
  std::span<const Index> neighbours(Index v) const {
    return {adjacent.data() + starts[v], adjacent.data() + starts[v + 1]};
  }
};

struct CompressedGraph {
  Graph graph;
  std::vector<Index> columns;  ///< Those of vertex 0, then those of vertex 1, and so on.
  Offset nnz = 0;              ///< Of the symmetric pattern with its diagonal; on all ranks.
};

/// The graph of the union of the patterns, with identical columns merged, on rank 0. Collective.
/// Given a `sequence` of all columns on rank 0, it merges only those that follow one another
/// there, and the vertices keep that sequence.
CompressedGraph compress(std::span<const PatternView> patterns,
                         std::optional<std::span<const Index>> sequence, int threads,
                         const Comm& comm);

/// The columns of all vertices, which `order` lists.
std::vector<Index> columns_in_order(const CompressedGraph& compressed, std::span<const Index> order,
                                    int threads);

/// Its vertex i is kept[i].
Graph induced_graph(const Graph& graph, std::span<const Index> kept);

/// Whether vertices are tied to far more than their nearest neighbours, as atoms are.
inline bool has_long_range(const Graph& graph) {
  return graph.arcs() >= Offset{16} * graph.vertices();
}

/// A vertex with this many neighbours is dense: it would slow any ordering, and belongs last.
Index dense_degree(const Graph& graph);
std::vector<Index> dense_vertices(const Graph& graph);

std::vector<Index> identity_order(Index n);
std::vector<Index> inverse_order(std::span<const Index> order);

/// Indices sorted stably by a key below `keys`; those of key k begin at starts[k].
struct Buckets {
  Buckets(std::span<const Index> key_of, Index keys);
  std::span<Index> operator[](Index key) {
    return {items.data() + starts[key], items.data() + starts[key + 1]};
  }

  std::vector<Index> starts;
  std::vector<Index> items;  ///< Without the indices whose key is negative.
};

}  // namespace starinv
