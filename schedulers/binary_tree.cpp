#include "schedulers/trees.hpp"

namespace starinv {

TreeNode binary_tree(std::span<const int> members, int rank, Index /*seed*/) {
  return heap_node(members, rank, 2);
}

}  // namespace starinv
