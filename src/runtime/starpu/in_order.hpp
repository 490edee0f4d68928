#pragma once

#include "codelets/problem.hpp"
#include "codelets/task_graph.hpp"
#include "runtime/machine.hpp"
#include "runtime/statistics/recorder.hpp"

namespace starinv {

/// Like run_tasks(), for work too small to repay workers: the calling thread runs each task as it
/// is submitted. Any two ranks must name their messages in the same order. Collective.
void run_in_order(Machine& machine, const Problem& problem,
                  const std::function<void(std::span<const TaskGraph>)>& describe,
                  Recorder* recorder = nullptr);

}  // namespace starinv
