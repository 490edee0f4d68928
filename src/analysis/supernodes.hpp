#pragma once

#include <span>
#include <vector>

#include "analysis/elimination.hpp"

namespace starinv {

/// Supernodes of any width, in postorder, made of the vertices of the compressed graph.
struct Partition {
  struct Node {
    Index parent;
    Index width;   ///< In columns of the matrix.
    Index height;  ///< In rows of the matrix.
  };
  std::vector<Node> nodes;
  std::vector<Index> order;  ///< The vertices, in elimination order.
  std::vector<Index> first;  ///< Where each supernode begins in `order`, and its size.

  Index supernodes() const { return count(nodes); }
  ForestCut cut(int threads) const {
    return {supernodes(), threads, [&](Index k) { return nodes[k].parent; }};
  }
  /// Where some supernodes lie in `order`.
  Range places(Range range) const { return {first[range.begin], first[range.end]}; }
};

/// The longest chains of only children that need no padding.
Partition fundamental_supernodes(const Graph& graph, EliminationTree tree);

/// Merges children into their parents where that saves time, within a bound on the padding.
Partition amalgamate(const Partition& partition, Index block_size, int threads);

/// The width of the next piece, when `width` columns are left to split evenly.
Index piece_width(Index width, Index block_size);

}  // namespace starinv
