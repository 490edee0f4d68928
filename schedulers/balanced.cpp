#include <algorithm>
#include <map>
#include <numeric>

#include "schedulers/priority_lists.hpp"

namespace starinv {

std::vector<double> balanced_priorities(std::span<const Supernode> tree) {
  // The most urgent supernode chooses first, which also puts every parent before its children.
  const std::vector<double> urgency = critical_path_priorities(tree);
  std::vector<Index> order(tree.size());
  std::iota(order.rbegin(), order.rend(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return urgency[a] < urgency[b]; });

  std::vector<double> level(tree.size());
  std::map<int, double> last_level_of_rank;
  for (const Index k : order) {
    level[k] = tree[k].parent < 0 ? 1 : level[tree[k].parent] + 1;
    if (tree[k].subtree >= 0) continue;
    double& last = last_level_of_rank[tree[k].rank];
    level[k] = last = std::max(level[k], last + 1);
  }
  return level;
}

}  // namespace starinv
