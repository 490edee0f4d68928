#include "schedulers/trees.hpp"

#include <algorithm>
#include <array>

namespace starinv {
namespace {

struct TreeShape {
  const char* name;
  TreeNode (*node)(std::span<const int>, int, Index);
};

/// A shape's value is its place here.
constexpr std::array shapes{
#define TREE_SHAPE(name, function) TreeShape{name, function},
#include "schedulers/trees.def"
#undef TREE_SHAPE
};

}  // namespace

TreeNode tree_node(Tree shape, int root, std::vector<int> ranks, int rank, Index seed) {
  if (rank != root && std::find(ranks.begin(), ranks.end(), rank) == ranks.end()) return {};
  std::sort(ranks.begin(), ranks.end());
  ranks.erase(std::unique(ranks.begin(), ranks.end()), ranks.end());
  std::erase(ranks, root);
  ranks.insert(ranks.begin(), root);
  return shapes.at(static_cast<std::size_t>(shape)).node(ranks, rank, seed);
}

std::vector<std::pair<std::string, Tree>> tree_names() {
  std::vector<std::pair<std::string, Tree>> names;
  names.reserve(shapes.size());
  for (const TreeShape& shape : shapes)
    names.emplace_back(shape.name, static_cast<Tree>(names.size()));
  return names;
}

TreeNode heap_node(std::span<const int> members, int rank, std::size_t fan) {
  const std::size_t at = std::find(members.begin(), members.end(), rank) - members.begin();
  TreeNode node{.member = true, .parent = at == 0 ? -1 : members[(at - 1) / fan]};
  const std::size_t end = std::min(at * fan + fan + 1, members.size());
  for (std::size_t child = at * fan + 1; child < end; ++child)
    node.children.push_back(members[child]);
  return node;
}

}  // namespace starinv
