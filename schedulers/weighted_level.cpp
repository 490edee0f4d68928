#include "schedulers/priority_lists.hpp"

namespace starinv {

std::vector<double> weighted_level_priorities(std::span<const Supernode> tree) {
  std::vector<double> path(tree.size());
  for (std::size_t k = tree.size(); k-- > 0;) {
    path[k] = tree[k].flops + (tree[k].parent < 0 ? 0 : path[tree[k].parent]);
  }
  return path;
}

}  // namespace starinv
