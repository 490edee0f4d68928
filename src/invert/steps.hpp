#pragma once

#include "codelets/task_graph.hpp"
#include "layout/schedule.hpp"

namespace starinv {

/// Describes one rank's part of one stage of the inversion. The StarPU engine, the prediction and
/// the simulator all take their tasks and messages from here.
void submit_inversion_stage(const TaskGraph& graph, const Schedule& schedule, Index stage);

/// All stages, in order.
void submit_inversion(const TaskGraph& graph, const Schedule& schedule);

}  // namespace starinv
