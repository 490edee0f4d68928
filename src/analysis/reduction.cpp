#include "analysis/reduction.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

namespace starinv {
namespace {

enum class Turn : char { later, now, blocked };

bool goes_first(const Graph& graph, Index v) {
  constexpr Index most_among_hubs = 16;
  constexpr Index hub_ratio = 8;
  const auto near = graph.neighbours(v);
  const auto is_hub = [&](Index u) {
    return count(graph.neighbours(u)) >= hub_ratio * count(near);
  };
  // Joining three neighbours may add fill, which is cheap only between single columns.
  return count(near) <= (graph.weights[v] == 1 ? 3 : 2) ||
         (count(near) <= most_among_hubs && std::all_of(near.begin(), near.end(), is_hub));
}

/// No two of them are neighbours. Those with fewer neighbours are preferred.
std::vector<Turn> choose_vertices(const Graph& graph) {
  std::vector<Turn> turns(graph.vertices(), Turn::later);
  for (const Index most : {2, graph.vertices()}) {
    for (Index v = 0; v < graph.vertices(); ++v) {
      if (turns[v] != Turn::later || count(graph.neighbours(v)) > most || !goes_first(graph, v))
        continue;
      for (const Index u : graph.neighbours(v)) turns[u] = Turn::blocked;
      turns[v] = Turn::now;
    }
  }
  return turns;
}

/// The neighbours of each eliminated vertex become neighbours of one another.
Graph graph_after(const Graph& graph, std::span<const Turn> turns, std::span<const Index> kept) {
  std::vector<Index> renamed = large_vector<Index>(graph.vertices());
  for (Index at = 0; at < count(kept); ++at) renamed[kept[at]] = at;
  std::vector<Index> seen_from = large_vector<Index>(kept.size(), -1);
  Graph rest;
  reserve_large(rest.adjacent, graph.arcs());
  reserve_large(rest.starts, kept.size() + 1);
  reserve_large(rest.weights, kept.size());
  for (Index at = 0; at < count(kept); ++at) {
    seen_from[at] = at;
    const auto add = [&](Index u) {
      if (std::exchange(seen_from[renamed[u]], at) != at) rest.adjacent.push_back(renamed[u]);
    };
    for (const Index u : graph.neighbours(kept[at])) {
      if (turns[u] != Turn::now) {
        add(u);
      } else {
        for (const Index beyond : graph.neighbours(u)) add(beyond);
      }
    }
    rest.starts.push_back(count(rest.adjacent));
    rest.weights.push_back(graph.weights[kept[at]]);
  }
  return rest;
}

}  // namespace

bool is_scattered(const Graph& graph) {
  constexpr Index fits_in_cache = 100'000;
  if (graph.arcs() + graph.vertices() < fits_in_cache) return false;
  constexpr Index samples = 512;
  Index far = 0;
  for (Offset sample = 0; sample < samples; ++sample) {
    const auto v = static_cast<Index>(graph.vertices() * sample / samples);
    const auto near = graph.neighbours(v);
    if (!near.empty() && std::abs(near[sample % near.size()] - v) > graph.vertices() / 16) ++far;
  }
  return 2 * far > samples;
}

std::vector<Index> renumber_locally(CompressedGraph& compressed) {
  const Graph& old = compressed.graph;
  const Index n = old.vertices();
  std::vector<Index> renamed = large_vector<Index>(n, -1);
  std::vector<Index> queue = large_vector<Index>(n);
  Graph graph{large_vector<Index>(n + 1), large_vector<Index>(old.arcs()), large_vector<Index>(n)};
  for (Index at = 0, size = 0, seed = 0, arc = 0; at < n; ++at) {
    for (; at == size; ++seed) {
      if (renamed[seed] < 0) queue[renamed[seed] = size++] = seed;
    }
    if (at + 8 < size) __builtin_prefetch(&old.starts[queue[at + 8]]);
    if (at + 4 < size) __builtin_prefetch(old.neighbours(queue[at + 4]).data());
    for (const Index u : old.neighbours(queue[at])) {
      if (renamed[u] < 0) queue[renamed[u] = size++] = u;
      graph.adjacent[arc++] = renamed[u];
    }
    graph.starts[at + 1] = arc;
    graph.weights[at] = old.weights[queue[at]];
  }
  std::vector<Index> first = large_vector<Index>(n);
  std::exclusive_scan(old.weights.begin(), old.weights.end(), first.begin(), 0);
  std::vector<Index> columns = large_vector<Index>(compressed.columns.size());
  for (Index at = 0, next = 0; at < n; ++at) {
    for (Index c = 0; c < graph.weights[at]; ++c)
      columns[next++] = compressed.columns[first[queue[at]] + c];
  }
  compressed.graph = std::move(graph);
  compressed.columns = std::move(columns);
  return renamed;
}

std::vector<Index> order_after_sweeps(const Graph& graph, const OrderingMethod& method) {
  const std::vector<Turn> turns = choose_vertices(graph);
  std::vector<Index> order;
  std::vector<Index> kept;
  reserve_large(order, graph.vertices());
  reserve_large(kept, graph.vertices());
  Offset most_arcs = graph.arcs();
  for (Index v = 0; v < graph.vertices(); ++v) {
    (turns[v] == Turn::now ? order : kept).push_back(v);
    if (const Offset degree = count(graph.neighbours(v)); turns[v] == Turn::now)
      most_arcs += degree * (degree - 1);
  }
  // A sweep costs about as much as the method spends on an eighth of the vertices.
  if (count(order) <= graph.vertices() / 8 || most_arcs > std::numeric_limits<Index>::max())
    return method(graph);
  for (const Index v : order_after_sweeps(graph_after(graph, turns, kept), method))
    order.push_back(kept[v]);
  return order;
}

}  // namespace starinv
