// The trees along which broadcasts and reductions travel.
#pragma once

#include <vector>

#include "starinv/options.hpp"

namespace starinv {

/// One rank's place in a tree.
struct TreeNode {
  bool member = false;
  int parent = -1;  ///< -1 at the root.
  std::vector<int> children;
};

/// The place of `rank` in the tree from `root` over `ranks`, which may repeat and hold the root.
/// `seed` tells apart the trees that Tree::shifted should rotate differently.
TreeNode tree_node(Tree shape, int root, std::vector<int> ranks, int rank, Index seed);

}  // namespace starinv
