#include "schedulers/priority_lists.hpp"

namespace starinv {
namespace {

/// How long the children of a supernode wait for it, in flops. On a large grid all its products run
/// side by side, so its height hardly counts: three messages and two products follow one another.
double delay_of(const Supernode& node) {
  constexpr double flops_a_message = 1.3e6;
  constexpr double flops_a_scalar_sent = 64;
  if (node.subtree >= 0) return node.flops;
  const double block = static_cast<double>(node.width) * node.width;
  return 3 * (flops_a_message + flops_a_scalar_sent * block) + 3 * block * node.width;
}

}  // namespace

std::vector<double> timed_path_priorities(std::span<const Supernode> tree) {
  std::vector<Supernode> timed(tree.begin(), tree.end());
  for (Supernode& node : timed) node.flops = delay_of(node);
  return critical_path_priorities(timed);
}

}  // namespace starinv
