#pragma once

#include "codelets/problem.hpp"
#include "codelets/task_graph.hpp"

namespace starinv {

/// Describes one rank's part of LDLᵀ or LU: its subtrees, then the top from the leaves
/// up. Several matrices take turns stage by stage, so that their tasks overlap.
void submit_factorization(std::span<const TaskGraph> graphs, std::span<const Problem> problems,
                          Tree shape);

}  // namespace starinv
