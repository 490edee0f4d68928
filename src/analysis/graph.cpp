#include "analysis/graph.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sparse/entries.hpp"

namespace starinv {

std::vector<Index> columns_in_order(const CompressedGraph& compressed, std::span<const Index> order,
                                    int threads) {
  const std::vector<Index>& weights = compressed.graph.weights;
  std::vector<Index> columns = large_vector<Index>(compressed.columns.size());
  if (weights.size() == columns.size()) {
    parallel_for(threads, count(order), rows_per_piece, [&](Offset begin, Offset end) {
      for (Offset at = begin; at < end; ++at) columns[at] = compressed.columns[order[at]];
    });
    return columns;
  }
  std::vector<Index> first = large_vector<Index>(weights.size() + 1);
  std::partial_sum(weights.begin(), weights.end(), first.begin() + 1);
  Index next = 0;
  for (const Index v : order) {
    for (Index c = first[v]; c < first[v + 1]; ++c) columns[next++] = compressed.columns[c];
  }
  return columns;
}

Graph induced_graph(const Graph& graph, std::span<const Index> kept) {
  std::vector<Index> renamed = large_vector<Index>(graph.vertices(), -1);
  for (Index v = 0; v < count(kept); ++v) renamed[kept[v]] = v;
  Graph result;
  reserve_large(result.starts, kept.size() + 1);
  reserve_large(result.weights, kept.size());
  if (2 * count(kept) > graph.vertices()) reserve_large(result.adjacent, graph.arcs());
  for (const Index v : kept) {
    for (const Index u : graph.neighbours(v)) {
      if (renamed[u] >= 0) result.adjacent.push_back(renamed[u]);
    }
    result.starts.push_back(count(result.adjacent));
    result.weights.push_back(graph.weights[v]);
  }
  return result;
}

// AMD draws the line at 10 √n too.
Index dense_degree(const Graph& graph) {
  const double usual = graph.arcs() / (graph.vertices() + 1.0);
  return static_cast<Index>(10 * std::max(std::sqrt(graph.vertices()), usual)) + 1;
}

std::vector<Index> dense_vertices(const Graph& graph) {
  const Index least = dense_degree(graph);
  std::vector<Index> dense;
  for (Index v = 0; v < graph.vertices(); ++v) {
    if (count(graph.neighbours(v)) >= least) dense.push_back(v);
  }
  return dense;
}

std::vector<Index> identity_order(Index n) {
  std::vector<Index> order = large_vector<Index>(n);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

std::vector<Index> inverse_order(std::span<const Index> order) {
  std::vector<Index> position = large_vector<Index>(order.size());
  for (Index p = 0; p < count(order); ++p) position[order[p]] = p;
  return position;
}

Buckets::Buckets(std::span<const Index> key_of, Index keys)
    : starts(large_vector<Index>(std::size_t{2} + keys)) {
  for (const Index key : key_of) {
    if (key >= 0) ++starts[std::size_t{2} + key];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  items = large_vector<Index>(starts.back());
  for (Index i = 0; i < count(key_of); ++i) {
    if (key_of[i] >= 0) items[starts[key_of[i] + 1]++] = i;
  }
  starts.pop_back();
}

}  // namespace starinv
