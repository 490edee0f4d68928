#include "analysis/supernodes.hpp"

#include <algorithm>
#include <numeric>

#include "analysis/cost_model.hpp"
#include "analysis/structure.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

// Amalgamation lowers cost::small_inversion() plus a price, in flops, for each stored entry. The
// price rises until the padding is within its bound.
constexpr double first_entry_price = 20;
constexpr double price_growth = 3;
constexpr int most_prices = 6;
constexpr double padding_share = 0.4;    // Of the entries stored without amalgamation,
constexpr double padding_entries = 4e6;  // plus these, which are too few to matter.
constexpr double extra_stored_rows = 3;  // Beside a supernode's own, for its pivots.
// Up to this width a real supernode needs no products, and a small part of their set-up.
constexpr double thin_width = 8;
constexpr double thin_saving = 8'000;
constexpr double wide_surcharge = 18'000;
constexpr Index preferred_multiple = 8;  // Of a piece's width: a panel of the products.

using Node = Partition::Node;

struct Price {
  Index block_size;
  double per_entry;

  /// Sums measure(width, height) over the pieces of a supernode.
  template <class Measure>
  double over_pieces(Index width, Index height, Measure measure) const {
    if (width <= block_size) return measure(width, height);
    // Both measures are at most quadratic in the height, so Simpson's rule on the pieces is close.
    const Index pieces = (width - 1) / block_size + 1;
    const double w = static_cast<double>(width) / pieces;
    const double middle = height + (width - w) / 2;
    const double ends = measure(w, height) + measure(w, height + width - w);
    const double end_share = (pieces + 1.0) / (6.0 * (pieces - 1));
    return pieces * (end_share * ends + (1 - 2 * end_share) * measure(w, middle));
  }

  static double stored(double w, double r) { return (w + extra_stored_rows + r) * w; }
  double entries(std::span<const Node> nodes, int threads) const {
    std::vector<double> by_piece(nodes.size() / rows_per_piece + 1);
    parallel_for(threads, count(nodes), rows_per_piece, [&](Offset begin, Offset end) {
      double total = 0;
      for (Offset k = begin; k < end; ++k)
        total += over_pieces(nodes[k].width, nodes[k].height, stored);
      by_piece[begin / rows_per_piece] = total;
    });
    return std::reduce(by_piece.begin(), by_piece.end());
  }
  double cost(Index width, Index height) const {
    return over_pieces(width, height, [&](double w, double r) {
      return cost::small_inversion(w, r) + (w <= thin_width ? -thin_saving : wide_surcharge) +
             per_entry * stored(w, r);
    });
  }
};

/// Returns the nodes with their new widths: 0 for one that went into its parent. Greedy, from the
/// leaves up. The tallest children come first, as they need the least padding.
Array<Node> choose_merges(const Partition& partition, const Price& price, int threads) {
  const std::span<const Node> old = partition.nodes;
  Array<Node> nodes(old.size());
  const Array<double> costs(old.size());
  const Array<Index> first_below(old.size());
  const auto merge = [&](Range range) {
    std::vector<std::pair<Index, Index>> children;  // Height and number.
    for (Index k = range.begin; k < range.end; ++k) {
      children.clear();
      Index c = k - 1;
      for (; c >= 0 && old[c].parent == k; c = first_below[c] - 1)
        children.emplace_back(old[c].height, c);
      first_below[k] = c + 1;
      if (children.size() > 1) std::ranges::sort(children, std::greater());
      Node& node = nodes[k] = old[k];
      costs[k] = price.cost(node.width, node.height);
      for (const auto& [height, child] : children) {
        const double merged = price.cost(node.width + nodes[child].width, node.height);
        if (merged > costs[k] + costs[child]) continue;
        costs[k] = merged;
        node.width += std::exchange(nodes[child].width, 0);
      }
    }
  };
  const ForestCut cut = partition.cut(threads);
  cut.each_run([&](Index, Range range) { merge(range); });
  for (const Range range : cut.top()) merge(range);
  return nodes;
}

/// The survivors keep their order, which is still a postorder.
Partition apply_merges(const Partition& old, std::span<const Node> nodes) {
  Partition result{large_vector<Node>(nodes.size())};
  std::vector<Index> renamed = large_vector<Index>(nodes.size());
  Index survivors = 0;
  for (Index k = 0; k < count(nodes); ++k) {
    renamed[k] = survivors;
    result.nodes[survivors] = nodes[k];
    survivors += static_cast<Index>(nodes[k].width > 0);
  }
  result.nodes.resize(survivors);
  for (Index k = count(nodes) - 1; k >= 0; --k)
    renamed[k] = renamed[nodes[k].width == 0 ? nodes[k].parent : k];
  std::vector<Index> owner = large_vector<Index>(old.order.size());
  for (Index at = 0, k = 0; at < count(owner); ++at) {
    owner[at] = renamed[k];
    k += static_cast<Index>(at + 1 == old.first[k + 1]);
  }
  for (Node& node : result.nodes) {
    if (node.parent >= 0) node.parent = renamed[node.parent];
  }
  Buckets members(owner, result.supernodes());
  for (Index& item : members.items) item = old.order[item];
  result.order = std::move(members.items);
  result.first = std::move(members.starts);
  return result;
}

}  // namespace

Partition fundamental_supernodes(const Graph& graph, EliminationTree tree) {
  std::vector<Index> children = large_vector<Index>(tree.nodes());
  for (const Index parent : tree.parent) {
    if (parent >= 0) ++children[parent];
  }
  Partition result;
  reserve_large(result.nodes, tree.nodes());
  reserve_large(result.first, std::size_t{1} + tree.nodes());
  std::vector<Index> supernode_of = large_vector<Index>(tree.nodes());
  for (Index j = 0; j < tree.nodes(); ++j) {
    const Index weight = graph.weights[tree.vertex[j]];
    if (children[j] != 1 || tree.height[j - 1] != weight + tree.height[j]) {
      result.first.push_back(j);
      result.nodes.push_back({});
    }
    result.nodes.back() = {tree.parent[j], result.nodes.back().width + weight, tree.height[j]};
    supernode_of[j] = result.supernodes() - 1;
  }
  result.first.push_back(tree.nodes());
  for (Node& node : result.nodes) {
    if (node.parent >= 0) node.parent = supernode_of[node.parent];
  }
  result.order = std::move(tree.vertex);
  return result;
}

Partition amalgamate(const Partition& partition, Index block_size, int threads) {
  Price price{block_size, first_entry_price};
  const double bound =
      padding_entries + (1 + padding_share) * price.entries(partition.nodes, threads);
  for (int attempt = 1;; ++attempt, price.per_entry *= price_growth) {
    const Array<Node> nodes = choose_merges(partition, price, threads);
    if (attempt == most_prices || price.entries(nodes.span(), threads) <= bound)
      return apply_merges(partition, nodes.span());
  }
}

Index piece_width(Index width, Index block_size) {
  if (width <= block_size) return width;
  const Index pieces = (width - 1) / block_size + 1;
  const Index even = (width - 1) / pieces + 1;
  const Index rounded = (even + preferred_multiple - 1) / preferred_multiple * preferred_multiple;
  return rounded <= block_size ? rounded : even;
}

}  // namespace starinv
