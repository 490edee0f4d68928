#include <algorithm>
#include <cstdint>

#include "schedulers/trees.hpp"

namespace starinv {

// Without the rotation, the lowest ranks would forward for every root.
TreeNode shifted_tree(std::span<const int> members, int rank, Index seed) {
  std::vector<int> rotated(members.begin(), members.end());
  if (const std::size_t others = members.size() - 1; others > 0) {
    const std::uint32_t mixed = (static_cast<std::uint32_t>(seed) + members[0]) * 2654435761U >> 8;
    const auto first = rotated.begin() + 1;
    std::rotate(first, first + static_cast<int>(mixed % others), rotated.end());
  }
  return binary_tree(rotated, rank, seed);
}

}  // namespace starinv
