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
  double entries(std::span<const Node> nodes) const {
    double total = 0;
    for (const Node& node : nodes) total += over_pieces(node.width, node.height, stored);
    return total;
  }
  double cost(Index width, Index height) const {
    return over_pieces(width, height, [&](double w, double r) {
      return invert_cost(w, r) + (w <= thin_width ? -thin_saving : wide_surcharge) +
             per_entry * stored(w, r);
    });
  }
};

/// Returns the nodes with their new widths: 0 for one that went into its parent. Greedy, from the
/// leaves up. The tallest children come first, as they need the least padding.
std::vector<Node> choose_merges(const Partition& partition, std::span<const Index> children,
                                const Price& price) {
  std::vector<Node> nodes = large_copy(std::span(partition.nodes));
  std::vector<double> costs = large_vector<double>(nodes.size());
  for (Index k = 0; k < count(nodes); ++k) costs[k] = price.cost(nodes[k].width, nodes[k].height);
  for (const Index c : children) {
    Node& child = nodes[c];
    Node& node = nodes[child.parent];
    double& cost = costs[child.parent];
    const double merged = price.cost(node.width + child.width, node.height);
    if (merged > cost + costs[c]) continue;
    cost = merged;
    node.width += std::exchange(child.width, 0);
  }
  return nodes;
}

/// All but the roots, sorted by parent, and then by falling height and number.
std::vector<Index> children_by_height(const Partition& partition) {
  std::vector<Index> keys = large_vector<Index>(partition.supernodes());
  Index tallest = 0;
  for (Index k = 0; k < partition.supernodes(); ++k) {
    keys[k] = partition.nodes[k].height;
    tallest = std::max(tallest, keys[k]);
  }
  std::vector<Index> by_height = Buckets(keys, tallest + 1).items;
  std::reverse(by_height.begin(), by_height.end());
  for (Index at = 0; at < count(keys); ++at) keys[at] = partition.nodes[by_height[at]].parent;
  std::vector<Index> children = Buckets(keys, partition.supernodes()).items;
  for (Index& child : children) child = by_height[child];
  return children;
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

Partition amalgamate(const Partition& partition, Index block_size) {
  Price price{block_size, first_entry_price};
  const double bound = padding_entries + (1 + padding_share) * price.entries(partition.nodes);
  const std::vector<Index> children = children_by_height(partition);
  for (int attempt = 1;; ++attempt, price.per_entry *= price_growth) {
    const std::vector<Node> nodes = choose_merges(partition, children, price);
    if (attempt == most_prices || price.entries(nodes) <= bound)
      return apply_merges(partition, nodes);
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
