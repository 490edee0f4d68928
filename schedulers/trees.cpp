#include "schedulers/trees.hpp"

#include <algorithm>
#include <cstdint>

namespace starinv {

TreeNode tree_node(Tree shape, int root, std::vector<int> ranks, int rank, Index seed) {
  if (rank != root && std::find(ranks.begin(), ranks.end(), rank) == ranks.end()) return {};
  std::sort(ranks.begin(), ranks.end());
  ranks.erase(std::unique(ranks.begin(), ranks.end()), ranks.end());
  std::erase(ranks, root);
  if (shape == Tree::shifted && !ranks.empty()) {
    // Otherwise the lowest ranks would forward for every root.
    const std::uint32_t mixed = (static_cast<std::uint32_t>(seed) + root) * 2654435761U >> 8;
    std::rotate(ranks.begin(), ranks.begin() + static_cast<int>(mixed % ranks.size()), ranks.end());
  }
  ranks.insert(ranks.begin(), root);

  // A heap in which every node has `fan` children.
  const std::size_t fan = shape == Tree::flat ? ranks.size() : 2;
  const std::size_t at = std::find(ranks.begin(), ranks.end(), rank) - ranks.begin();
  TreeNode node{true, at == 0 ? -1 : ranks[(at - 1) / fan], {}};
  for (std::size_t child = at * fan + 1; child <= at * fan + fan && child < ranks.size(); ++child) {
    node.children.push_back(ranks[child]);
  }
  return node;
}

}  // namespace starinv
