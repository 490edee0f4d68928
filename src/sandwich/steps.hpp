#pragma once

#include "codelets/sandwich.hpp"
#include "layout/schedule.hpp"

namespace starinv {

/// Describes one rank's part of the way up the tree, on which B is eliminated as A was.
void submit_sandwich_up(const SandwichGraphs& graphs, const Schedule& schedule);

/// And of the way down, on which X follows Z.
void submit_sandwich_down(const SandwichGraphs& graphs, const Schedule& schedule);

}  // namespace starinv
