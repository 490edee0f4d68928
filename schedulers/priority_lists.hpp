// Priority lists. Each gives every supernode a number: the lower, the sooner.
#pragma once

#include "starinv/options.hpp"

namespace starinv {

/// The paper's list: the root is 1, and a child one more than its parent.
std::vector<double> level_priorities(std::span<const Supernode> tree);

/// From the last supernode to the first.
std::vector<double> serial_priorities(std::span<const Supernode> tree);

/// The more flops on the longest path from a supernode down to a leaf, the sooner.
std::vector<double> critical_path_priorities(std::span<const Supernode> tree);

/// Levels in which no two block-cyclic supernodes have their diagonal blocks on the same rank.
std::vector<double> balanced_priorities(std::span<const Supernode> tree);

}  // namespace starinv
