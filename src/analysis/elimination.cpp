#include "analysis/elimination.hpp"

#include <utility>

namespace starinv {
namespace {

/// Liu's algorithm: each earlier neighbour's current root becomes a child.
std::vector<Index> parents(const Graph& graph, std::span<const Index> order) {
  const std::vector<Index> position = inverse_order(order);
  std::vector<Index> parent = large_vector<Index>(order.size(), -1);
  std::vector<Index> shortcut = large_vector<Index>(order.size(), -1);
  for (Index j = 0; j < count(order); ++j) {
    for (const Index neighbour : graph.neighbours(order[j])) {
      for (Index i = position[neighbour]; i < j;) {
        const Index next = std::exchange(shortcut[i], j);
        if (next < 0) parent[i] = j;
        i = next < 0 ? j : next;
      }
    }
  }
  return parent;
}

/// The place of each node in the postorder that keeps siblings in their order.
std::vector<Index> postorder_places(std::span<const Index> parent) {
  const Index n = count(parent);
  std::vector<Index> place = large_vector<Index>(n, 1);  // Subtree sizes, until they are used.
  for (Index j = 0; j < n; ++j) {
    if (parent[j] >= 0) place[parent[j]] += place[j];
  }
  std::vector<Index> free_end = large_vector<Index>(n);
  Index roots_end = n;
  for (Index j = n - 1; j >= 0; --j) {
    Index& end = parent[j] < 0 ? roots_end : free_end[parent[j]];
    const Index size = place[j];
    free_end[j] = place[j] = end - 1;
    end -= size;
  }
  return place;
}

Index find_root(std::vector<Index>& link, Index i) {
  while (link[i] != i) i = link[i] = link[link[i]];
  return i;
}

/// Column counts after Gilbert, Ng and Peyton. Row i of the factor is a subtree with root i. Its
/// weight is added at each of its entries in the matrix, and taken off at the common ancestor of
/// consecutive ones and at i, so that the sum over a node's subtree counts it once or not at all.
std::vector<Index> heights(const Graph& graph, const EliminationTree& tree) {
  const Index n = tree.nodes();
  const std::vector<Index> node_of = inverse_order(tree.vertex);
  std::vector<Index> previous = large_vector<Index>(n, -1);
  std::vector<Index> link = identity_order(n);
  std::vector<Offset> sum = large_vector<Offset>(n);
  std::vector<Index> height = large_vector<Index>(n);
  for (Index j = 0; j < n; ++j) {
    const Index vertex = tree.vertex[j];
    for (const Index neighbour : graph.neighbours(vertex)) {
      if (node_of[neighbour] < j) continue;
      const Index weight = graph.weights[neighbour];
      const Index before = std::exchange(previous[neighbour], j);
      sum[j] += weight;
      if (before >= 0) sum[find_root(link, before)] -= weight;
    }
    if (previous[vertex] >= 0) sum[j] -= graph.weights[vertex];
    height[j] = static_cast<Index>(sum[j]);
    if (tree.parent[j] < 0) continue;
    link[j] = tree.parent[j];
    sum[tree.parent[j]] += sum[j];
  }
  return height;
}

EliminationTree postordered_tree(const Graph& graph, std::span<const Index> order) {
  const std::vector<Index> parent = parents(graph, order);
  const std::vector<Index> place = postorder_places(parent);
  EliminationTree tree{large_vector<Index>(order.size()), large_vector<Index>(order.size())};
  for (Index j = 0; j < count(order); ++j) {
    tree.vertex[place[j]] = order[j];
    tree.parent[place[j]] = parent[j] < 0 ? -1 : place[parent[j]];
  }
  return tree;
}

}  // namespace

EliminationTree eliminate(const Graph& graph, std::span<const Index> order) {
  EliminationTree tree = postordered_tree(graph, order);
  tree.height = heights(graph, tree);
  return tree;
}

}  // namespace starinv
