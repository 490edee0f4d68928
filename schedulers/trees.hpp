// The trees along which broadcasts and reductions travel.
#pragma once

#include <utility>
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
/// `shape` is one of tree_names(). `seed` tells apart the trees of different blocks.
TreeNode tree_node(Tree shape, int root, std::vector<int> ranks, int rank, Index seed);

/// Each built-in tree's name, and the value that stands for it in Options::tree.
std::vector<std::pair<std::string, Tree>> tree_names();

// A shape gives the place of `rank` among the members: the root, and then the others in ascending
// order. Each member calls it for itself, and all must arrive at the same tree.
#define TREE_SHAPE(name, function) \
  TreeNode function(std::span<const int> members, int rank, Index seed);
#include "schedulers/trees.def"
#undef TREE_SHAPE

/// The place of `rank` in a heap over the members, in which every node has `fan` children.
TreeNode heap_node(std::span<const int> members, int rank, std::size_t fan);

}  // namespace starinv
