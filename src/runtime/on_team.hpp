#pragma once

#include "codelets/problem.hpp"
#include "codelets/task_graph.hpp"
#include "runtime/machine.hpp"

namespace starinv {

/// Like run_tasks(), for one rank's tasks that are too brief for StarPU, as those of a solve are.
/// The caller and its helpers share them.
void run_on_team(Machine& machine, int threads, const Problem& problem,
                 const std::function<void(std::span<const TaskGraph>)>& describe);

}  // namespace starinv
