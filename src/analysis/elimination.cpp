#include "analysis/elimination.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <functional>
#include <utility>

#include "analysis/arcs.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

Array<Index> places_in(std::span<const Index> order, int threads) {
  Array<Index> places(order.size());
  parallel_for(threads, count(order), rows_per_piece, [&](Offset begin, Offset end) {
    for (Offset at = begin; at < end; ++at) places[order[at]] = static_cast<Index>(at);
  });
  return places;
}

/// Liu's algorithm: each earlier neighbour's current root becomes a child. The roots that are
/// left get the number of nodes as their parent.
///
/// Threads build the forests of consecutive parts of the order. An arc into an earlier part can
/// change only the parents of roots and of its own ancestors, so those are joined anew afterwards.
class Liu {
 public:
  Liu(const Graph& graph, std::span<const Index> order, int threads)
      : n_(count(order)), parent_(n_), shortcut_(n_) {
    const Array<Index> position = places_in(order, threads);
    const Offset part = std::max<Offset>(1 << 13, (Offset{n_} + threads - 1) / threads);
    std::vector<std::vector<Tie>> left(n_ / part + 1);
    parallel_for(threads, n_, part, [&](Offset begin, Offset end) {
      const Range own{static_cast<Index>(begin), static_cast<Index>(end)};
      std::vector<Tie> ties;
      for (Index j = own.begin; j < own.end; ++j) make_root(j);
      for_each_arc(graph, order, own, position.span(), std::less(), [&](const LabelledArc& arc) {
        arc.to >= own.begin ? join({arc.from, arc.to}) : ties.push_back({arc.from, arc.to});
      });
      undo_ancestors(ties);
      left[begin / part] = std::move(ties);
    });
    for (const std::vector<Tie>& ties : left) {
      for (const Tie tie : ties) join(tie);
    }
  }

  Array<Index> take_parents() { return std::move(parent_); }

 private:
  struct Tie {
    Index later;
    Index earlier;
  };

  void make_root(Index j) const { parent_[j] = shortcut_[j] = n_; }

  void join(Tie tie) const {
    const Index j = tie.later;
    Index i = tie.earlier;
    // The climb ends at a root, or at a node that already leads to j.
    for (Index next = shortcut_[i]; next < j; next = shortcut_[i]) {
      shortcut_[i] = j;
      i = next;
    }
    shortcut_[i] = j;
    parent_[i] = std::min(parent_[i], j);
  }

  /// Turns the edges of the forest above these ties into ties too. They stay sorted.
  void undo_ancestors(std::vector<Tie>& ties) const {
    const Index outward = count(ties);
    for (Index at = 0; at < outward; ++at) {
      for (Index j = ties[at].later; parent_[j] < n_; j = ties.back().later) {
        ties.push_back({parent_[j], j});
        make_root(j);
      }
    }
    std::ranges::sort(ties.begin() + outward, ties.end(), {}, &Tie::later);
    std::ranges::inplace_merge(ties, ties.begin() + outward, {}, &Tie::later);
  }

  Index n_;
  Array<Index> parent_;
  Array<Index> shortcut_;
};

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
Index first_ancestor_from(const Array<Index>& link, Index i, Index j) {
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
std::vector<Index> heights(const Graph& graph, const EliminationTree& tree, int threads) {
  const Index n = tree.nodes();
  const Array<Index> node_of = places_in(tree.vertex, threads);
  struct Row {
    Index weight;
    Index previous;  ///< Its last entry so far; at first its own diagonal.
  };
  const Array<Row> rows(n);
  const Array<Index> link(n);
  const Array<Offset> sum(n);
  const auto reset_links = [&](Range nodes) {
    std::copy_n(tree.parent.begin() + nodes.begin, nodes.size(), link.data() + nodes.begin);
  };
  const auto prepare = [&](Range nodes) {
    reset_links(nodes);
    std::fill_n(sum.data() + nodes.begin, nodes.size(), 0);
    for (Index j = nodes.begin; j < nodes.end; ++j) rows[j] = {graph.weights[tree.vertex[j]], j};
  };
  const auto enter = [&](const LabelledArc& arc) {
    Row& row = rows[arc.to];
    sum[arc.from] += row.weight;
    sum[first_ancestor_from(link, std::exchange(row.previous, arc.from), arc.from)] -= row.weight;
  };

  // The rows of a run first, and then those of the top.
  const ForestCut cut = tree.cut(threads);
  std::vector<std::vector<LabelledArc>> in_top_rows(cut.top().size());
  cut.each_run([&](Index run, Range nodes) {
    prepare(nodes);
    std::vector<LabelledArc> outward;
    for_each_arc(
        graph, tree.vertex, nodes, node_of.span(), std::greater(),
        [&](const LabelledArc& arc) { arc.to < nodes.end ? enter(arc) : outward.push_back(arc); });
    reset_links(nodes);
    in_top_rows[run] = std::move(outward);
  });
  for (const Range nodes : cut.top()) prepare(nodes);
  for (Index part = 0; part < count(cut.top()); ++part) {
    for_each_arc(graph, tree.vertex, cut.top()[part], node_of.span(), std::greater(), enter);
    for (const LabelledArc& arc : in_top_rows[part]) enter(arc);
  }

  std::vector<Index> height = large_vector<Index>(n);
  cut.upward([&](Index j) { return tree.parent[j]; },
             [&](Index j) {
               height[j] = static_cast<Index>(sum[j]);
               if (tree.parent[j] >= 0) sum[tree.parent[j]] += sum[j];
             });
  return height;
}

EliminationTree postordered_tree(const Graph& graph, std::span<const Index> order, int threads) {
  const Array<Index> parent = Liu(graph, order, threads).take_parents();
  const std::vector<Index> place = postorder_places(parent.span());
  EliminationTree tree{large_vector<Index>(order.size()), large_vector<Index>(order.size())};
  parallel_for(threads, count(order), rows_per_piece, [&](Offset begin, Offset end) {
    for (Offset j = begin; j < end; ++j) {
      tree.vertex[place[j]] = order[j];
      tree.parent[place[j]] = place[parent[j]];
    }
  });
  return tree;
}

}  // namespace

EliminationTree eliminate(const Graph& graph, std::span<const Index> order, int threads) {
  EliminationTree tree = postordered_tree(graph, order, threads);
  tree.height = heights(graph, tree, threads);
  return tree;
}

// A row of the border lies in the columns of its neighbours and of their ancestors. Usually all its
// rows reach every root, and then they form a chain.
EliminationTree with_border_on_top(const Graph& graph, EliminationTree tree,
                                   std::span<const Index> border, int threads) {
  const Index n = tree.nodes();
  const Array<std::uint32_t> rows(graph.vertices());  // A bit for each of the border's.
  for (Index b = 0; b < count(border); ++b) {
    for (const Index v : graph.neighbours(border[b])) rows[v] |= std::uint32_t{1} << b;
  }
  bool chain = n > 0;
  for (Index j = 0; j < n && chain; ++j) {
    const std::uint32_t own = rows[tree.vertex[j]];
    for (std::uint32_t rest = own; rest != 0; rest &= rest - 1)
      tree.height[j] += graph.weights[border[std::countr_zero(rest)]];
    if (Index& parent = tree.parent[j]; parent >= 0) {
      rows[tree.vertex[parent]] |= own;
    } else {
      chain = std::popcount(own) == count(border);
      parent = n;
    }
  }
  tree.vertex.insert(tree.vertex.end(), border.begin(), border.end());
  if (!chain) return eliminate(graph, tree.vertex, threads);
  tree.parent.resize(tree.nodes(), -1);
  tree.height.resize(tree.nodes(), 0);
  for (Index j = tree.nodes() - 1; j > n; --j) {
    tree.parent[j - 1] = j;
    tree.height[j - 1] = tree.height[j] + graph.weights[tree.vertex[j]];
  }
  return tree;
}

}  // namespace starinv
