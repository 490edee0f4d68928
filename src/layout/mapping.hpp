// The place on the grid of each supernode.
#pragma once

#include "layout/layout.hpp"

namespace starinv {

/// By one of the built-in rules. `top` lists the supernodes outside all subtrees, level by level
/// from the roots down. The places of the others mean nothing.
std::vector<GridPlace> map_supernodes(const Structure& structure, std::span<const Index> top,
                                      const LayoutOptions& options);

/// Mapping::balanced. `fixed_ranks` has one for each supernode, or -1 where the choice is free.
std::vector<GridPlace> balance_supernodes(const Structure& structure, std::span<const Index> top,
                                          Grid grid, std::span<const int> fixed_ranks);

}  // namespace starinv
