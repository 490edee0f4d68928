#include "analysis/supernodes.hpp"

#include <algorithm>

#include "analysis/structure.hpp"

namespace starinv {
namespace {

// Amalgamation lowers invert_cost() plus a price, in flops, for each stored entry. The price rises
// until the padding is within its bound.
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
  double entries(const Node& node) const { return over_pieces(node.width, node.height, stored); }
  double cost(Index width, Index height) const {
    return over_pieces(width, height, [&](double w, double r) {
      return invert_cost(w, r) + (w <= thin_width ? -thin_saving : wide_surcharge) +
             per_entry * stored(w, r);
    });
  }
};

struct Merges {
  std::vector<Node> nodes;  ///< With their new widths; 0 for one that went into its parent.
  double entries = 0;
};

/// Greedy, from the leaves up. The tallest children come first, as they need the least padding.
Merges choose_merges(const Partition& partition, Buckets& children, const Price& price) {
  Merges merges{large_copy(std::span(partition.nodes))};
  for (Index k = 0; k < partition.supernodes(); ++k) {
    Node& node = merges.nodes[k];
    double cost = price.cost(node.width, node.height);
    for (const Index c : children[k]) {
      Node& child = merges.nodes[c];
      const double merged = price.cost(node.width + child.width, node.height);
      if (merged > cost + price.cost(child.width, child.height)) continue;
      cost = merged;
      node.width += std::exchange(child.width, 0);
    }
  }
  for (const Node& node : merges.nodes) merges.entries += price.entries(node);
  return merges;
}

Buckets children_by_height(const Partition& partition) {
  std::vector<Index> parent = large_vector<Index>(partition.supernodes());
  for (Index k = 0; k < partition.supernodes(); ++k) parent[k] = partition.nodes[k].parent;
  Buckets children(parent, partition.supernodes());
  for (Index k = 0; k < partition.supernodes(); ++k) {
    std::sort(children[k].begin(), children[k].end(), [&](Index a, Index b) {
      return std::pair(partition.nodes[a].height, a) > std::pair(partition.nodes[b].height, b);
    });
  }
  return children;
}

/// The survivors keep their order, which is still a postorder.
Partition apply_merges(const Partition& old, std::span<const Node> nodes) {
  Partition result;
  std::vector<Index> renamed = large_vector<Index>(nodes.size());
  for (Index k = 0; k < count(nodes); ++k) {
    renamed[k] = result.supernodes();
    if (nodes[k].width > 0) result.nodes.push_back(nodes[k]);
  }
  std::vector<Index> owner = large_vector<Index>(old.order.size());
  for (Index k = count(nodes) - 1; k >= 0; --k) {
    if (nodes[k].width == 0) renamed[k] = renamed[nodes[k].parent];
    std::fill(owner.begin() + old.first[k], owner.begin() + old.first[k + 1], renamed[k]);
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

Partition amalgamate(const Partition& partition, Index block_size) {
  Price price{block_size, first_entry_price};
  double bound = padding_entries;
  for (const Node& node : partition.nodes) bound += (1 + padding_share) * price.entries(node);

  Buckets children = children_by_height(partition);
  for (int attempt = 1;; ++attempt, price.per_entry *= price_growth) {
    const Merges merges = choose_merges(partition, children, price);
    if (merges.entries <= bound || attempt == most_prices) {
      return apply_merges(partition, merges.nodes);
    }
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
