#include "schedulers/trees.hpp"

namespace starinv {

TreeNode flat_tree(std::span<const int> members, int rank, Index /*seed*/) {
  return heap_node(members, rank, members.size());
}

}  // namespace starinv
