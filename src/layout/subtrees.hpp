#pragma once

#include "layout/layout.hpp"

namespace starinv {

/// Chooses the branches that become single tasks, and their ranks. Flops, sizes and offsets stay 0.
std::vector<Subtree> cut_subtrees(const Structure& structure, const LayoutOptions& options);

}  // namespace starinv
