#include "schedulers/priority_lists.hpp"

namespace starinv {

std::vector<double> level_priorities(std::span<const Supernode> tree) {
  std::vector<double> level(tree.size());
  for (std::size_t k = tree.size(); k-- > 0;) {
    level[k] = tree[k].parent < 0 ? 1 : level[tree[k].parent] + 1;
  }
  return level;
}

}  // namespace starinv
