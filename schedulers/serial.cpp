#include <numeric>

#include "schedulers/priority_lists.hpp"

namespace starinv {

std::vector<double> serial_priorities(std::span<const Supernode> tree) {
  std::vector<double> turn(tree.size());
  std::iota(turn.rbegin(), turn.rend(), 1);
  return turn;
}

}  // namespace starinv
