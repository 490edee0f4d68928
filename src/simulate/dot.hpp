// Drawings in Graphviz's language. Supernodes are counted from 0, as in a timeline.
#pragma once

#include <string>

#include "layout/plan.hpp"

namespace starinv {

std::string draw_tree(const Layout& layout);

/// Fails if the graph is too large to draw.
std::string draw_tasks(const Plan& plan, Symmetry symmetry, Offset scalar_bytes);

}  // namespace starinv
