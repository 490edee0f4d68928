#include "analysis/elimination.hpp"

#include <functional>
#include <utility>

#include "analysis/arcs.hpp"

namespace starinv {
namespace {

/// Liu's algorithm: each earlier neighbour's current root becomes a child. The roots that are
/// left get the number of nodes as their parent.
std::vector<Index> parents(const Graph& graph, std::span<const Index> order) {
  const std::vector<Index> position = inverse_order(order);
  std::vector<Index> parent = large_vector<Index>(order.size(), count(order));
  std::vector<Index> shortcut = large_vector<Index>(order.size(), count(order));
  for_each_arc(graph, order, position, std::less(), [&](const LabelledArc& arc) {
    const Index j = arc.from;
    Index i = arc.to;
    // The climb ends at a root, or at a node that already leads to j.
    for (Index next = shortcut[i]; next < j; next = shortcut[i]) {
      shortcut[i] = j;
      i = next;
    }
    shortcut[i] = j;
    parent[i] = std::min(parent[i], j);
  });
  return parent;
}

/// The place of each node in the postorder that keeps siblings in their order, and -1 for the
/// parent of the roots.
std::vector<Index> postorder_places(std::span<const Index> parent) {
  const Index n = count(parent);
  std::vector<Index> place = large_vector<Index>(std::size_t{1} + n, 1);
  for (Index j = 0; j < n; ++j)
    place[parent[j]] += place[j];  // Subtree sizes, until they are used.
  std::vector<Index> free_end = large_vector<Index>(std::size_t{1} + n);
  free_end[n] = n;
  for (Index j = n - 1; j >= 0; --j) {
    const Index end = free_end[parent[j]];
    free_end[parent[j]] = end - place[j];
    free_end[j] = place[j] = end - 1;
  }
  place[n] = -1;
  return place;
}

/// The first ancestor of i, or i itself, that is not below j. Later calls must not lower j.
Index first_ancestor_from(std::vector<Index>& link, Index i, Index j) {
  while (i < j) {
    const Index up = link[i];
    const Index beyond = link[up];
    i = link[i] = up < j ? beyond : up;
  }
  return i;
}

/// Column counts after Gilbert, Ng and Peyton. Row i of the factor is a subtree with root i. Its
/// weight is added at each of its entries in the matrix, and taken off at the common ancestor of
/// consecutive ones and at i, so that the sum over a node's subtree counts it once or not at all.
std::vector<Index> heights(const Graph& graph, const EliminationTree& tree) {
  const Index n = tree.nodes();
  const std::vector<Index> node_of = inverse_order(tree.vertex);
  struct Row {
    Index weight;
    Index previous;  ///< Its last entry so far; at first its own diagonal.
  };
  std::vector<Row> rows = large_vector<Row>(n);
  for (Index j = 0; j < n; ++j) rows[j] = {graph.weights[tree.vertex[j]], j};
  std::vector<Index> link = large_copy(std::span(tree.parent));
  std::vector<Offset> sum = large_vector<Offset>(n);
  for_each_arc(graph, tree.vertex, node_of, std::greater(), [&](const LabelledArc& arc) {
    Row& row = rows[arc.to];
    sum[arc.from] += row.weight;
    sum[first_ancestor_from(link, std::exchange(row.previous, arc.from), arc.from)] -= row.weight;
  });
  std::vector<Index> height = large_vector<Index>(n);
  for (Index j = 0; j < n; ++j) {
    height[j] = static_cast<Index>(sum[j]);
    if (tree.parent[j] >= 0) sum[tree.parent[j]] += sum[j];
  }
  return height;
}

EliminationTree postordered_tree(const Graph& graph, std::span<const Index> order) {
  const std::vector<Index> parent = parents(graph, order);
  const std::vector<Index> place = postorder_places(parent);
  EliminationTree tree{large_vector<Index>(order.size()), large_vector<Index>(order.size())};
  for (Index j = 0; j < count(order); ++j) {
    tree.vertex[place[j]] = order[j];
    tree.parent[place[j]] = place[parent[j]];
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
