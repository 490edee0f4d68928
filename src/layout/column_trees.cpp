#include "layout/column_trees.hpp"

namespace starinv {

/// The children come in the order of their first entries in `ranks`.
TreeNode ColumnTrees::node_among(int root, const std::vector<int>& ranks, TileId seed) const {
  TreeNode node = tree_node(shape_, root, ranks, rank_, seed.number());
  auto next = node.children.begin();
  for (const int rank : ranks) {
    if (const auto child = std::find(next, node.children.end(), rank); child != node.children.end())
      std::iter_swap(next++, child);
  }
  return node;
}

bool ColumnTrees::in_row(TileId t, int side) const {
  const int columns = layout_.options().grid.columns;
  return side == 0 ? layout_.tile(t).grid_row == rank_ / columns
                   : layout_.tile(t).grid_column == rank_ % columns;
}

TreeNode ColumnTrees::pivot(int side) const {
  if (!in_row(column_.pivot, 1 - side)) return {};
  return over(layout_.owner(column_.pivot), column_.pivot,
              [&](TileId t) { return layout_.owner(t, side); });
}

TreeNode ColumnTrees::broadcast(TileId i, int side) const {
  const int root = layout_.owner(i, side);
  if (root != rank_ && !in_row(i, 1 - side)) return {};
  // Û(K,I) is also needed beside Z(I,K), for the diagonal block.
  return over(
      root, i, [&](TileId j) { return layout_.crossing(j, i, side); },
      side == 1 ? layout_.owner(i, 0) : -1);
}

// A child's sum is complete with its term nearest to the pivot, so the nearest child comes last.
TreeNode ColumnTrees::reduce(TileId j, int side) const {
  TreeNode node;
  if (j == column_.pivot) {
    node = pivot(side);
  } else if (in_row(j, side)) {
    node = over(layout_.owner(j, side), j, [&](TileId i) { return layout_.crossing(j, i, side); });
  }
  std::ranges::reverse(node.children);
  return node;
}

}  // namespace starinv
