#include "analysis/reduction.hpp"

#include <algorithm>
#include <limits>

namespace starinv {
namespace {

enum class Turn : char { later, now, blocked };

/// Joining three neighbours may add fill, which is cheap only between single columns.
Index few_neighbours(const Graph& graph, Index v) { return graph.weights[v] == 1 ? 3 : 2; }

bool is_among_hubs(const Graph& graph, Index v) {
  constexpr Index most_neighbours = 16;
  constexpr Index hub_ratio = 8;
  const auto near = graph.neighbours(v);
  return count(near) <= most_neighbours && std::ranges::all_of(near, [&](Index u) {
           return count(graph.neighbours(u)) >= hub_ratio * count(near);
         });
}

/// The vertices for which `holds` is true, found without a branch.
template <class Holds>
std::vector<Index> vertices_where(const Graph& graph, Holds holds) {
  std::vector<Index> found = large_vector<Index>(graph.vertices());
  Index size = 0;
  for (Index v = 0; v < graph.vertices(); ++v) {
    found[size] = v;
    size += static_cast<Index>(holds(v));
  }
  found.resize(size);
  return found;
}

/// No two of them are neighbours. Those with fewer neighbours are preferred.
std::vector<Turn> choose_vertices(const Graph& graph) {
  std::vector<Turn> turns(graph.vertices(), Turn::later);
  const auto take = [&](Index v) {
    for (const Index u : graph.neighbours(v)) turns[u] = Turn::blocked;
    turns[v] = Turn::now;
  };
  const auto degree = [&](Index v) { return count(graph.neighbours(v)); };
  for (const Index v : vertices_where(graph, [&](Index u) { return degree(u) <= 2; })) {
    if (turns[v] == Turn::later) take(v);
  }
  for (const Index v : vertices_where(graph, [&](Index u) { return turns[u] == Turn::later; })) {
    if (turns[v] == Turn::later &&
        (degree(v) <= few_neighbours(graph, v) || is_among_hubs(graph, v)))
      take(v);
  }
  return turns;
}

/// The neighbours of each eliminated vertex become neighbours of one another.
Graph graph_after(const Graph& graph, std::span<const Index> kept, Offset most_arcs) {
  const Index gone = count(kept);  // The name of all eliminated vertices.
  std::vector<Index> renamed = large_vector<Index>(graph.vertices(), gone);
  for (Index at = 0; at < gone; ++at) renamed[kept[at]] = at;
  std::vector<Index> seen_from = large_vector<Index>(kept.size(), -1);
  const Offset room = std::min(most_arcs, Offset{gone} * gone) + 1;
  Graph rest{large_vector<Index>(kept.size() + 1), large_vector<Index>(room),
             large_vector<Index>(kept.size())};
  Index size = 0;
  for (Index at = 0; at < gone; ++at) {
    seen_from[at] = at;
    const auto add = [&](Index name) {
      rest.adjacent[size] = name;
      size += static_cast<Index>(std::exchange(seen_from[name], at) != at);
    };
    for (const Index u : graph.neighbours(kept[at])) {
      if (renamed[u] != gone) {
        add(renamed[u]);
      } else {
        for (const Index beyond : graph.neighbours(u)) add(renamed[beyond]);
      }
    }
    rest.starts[at + 1] = size;
    rest.weights[at] = graph.weights[kept[at]];
  }
  rest.adjacent.resize(size);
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
  std::vector<Index> renamed = large_vector<Index>(n, n);  // n until it is reached.
  std::vector<Index> queue = large_vector<Index>(std::size_t{1} + n);
  Graph graph{large_vector<Index>(n + 1), large_vector<Index>(old.arcs()), large_vector<Index>(n)};
  for (Index at = 0, size = 0, seed = 0, arc = 0; at < n; ++at) {
    for (; at == size; ++seed) {
      if (renamed[seed] == n) queue[renamed[seed] = size++] = seed;
    }
    // What the search will read, in the three steps that lead to it.
    if (at + 18 < size) __builtin_prefetch(&old.starts[queue[at + 18]]);
    if (at + 12 < size) __builtin_prefetch(old.neighbours(queue[at + 12]).data());
    if (at + 6 < size) {
      for (const Index u : old.neighbours(queue[at + 6])) __builtin_prefetch(&renamed[u]);
    }
    for (const Index u : old.neighbours(queue[at])) {
      const Index name = std::min(renamed[u], size);
      queue[size] = u;
      size += static_cast<Index>(name == size);
      graph.adjacent[arc++] = renamed[u] = name;
    }
    graph.starts[at + 1] = arc;
  }
  for (Index at = 0; at < n; ++at) graph.weights[at] = old.weights[queue[at]];
  compressed.columns = columns_in_order(compressed, std::span(queue).first(n), 1);
  compressed.graph = std::move(graph);
  return renamed;
}

std::vector<Index> order_after_sweeps(const Graph& graph, const OrderingMethod& method) {
  const std::vector<Turn> turns = choose_vertices(graph);
  std::vector<Index> order = vertices_where(graph, [&](Index v) { return turns[v] == Turn::now; });
  Offset most_arcs = graph.arcs();
  for (const Index v : order) {
    const Offset degree = count(graph.neighbours(v));
    most_arcs += degree * (degree - 1) - 2 * degree;
  }
  // A sweep costs about as much as the method spends on an eighth of the vertices.
  if (count(order) <= graph.vertices() / 8 || most_arcs > std::numeric_limits<Index>::max())
    return method(graph);
  const std::vector<Index> kept =
      vertices_where(graph, [&](Index v) { return turns[v] != Turn::now; });
  for (const Index v : order_after_sweeps(graph_after(graph, kept, most_arcs), method))
    order.push_back(kept[v]);
  return order;
}

}  // namespace starinv
