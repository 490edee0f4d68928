#include <algorithm>

#include "schedulers/priority_lists.hpp"

namespace starinv {

std::vector<double> critical_path_priorities(std::span<const Supernode> tree) {
  std::vector<double> minus_path(tree.size(), 0);
  for (std::size_t k = 0; k < tree.size(); ++k) {
    minus_path[k] -= tree[k].flops;
    const Index parent = tree[k].parent;
    if (parent >= 0) minus_path[parent] = std::min(minus_path[parent], minus_path[k]);
  }
  return minus_path;
}

}  // namespace starinv
