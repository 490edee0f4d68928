#pragma once

#include <functional>

#include "codelets/problem.hpp"
#include "codelets/task_graph.hpp"
#include "runtime/machine.hpp"
#include "starinv/statistics.hpp"

namespace starinv {

/// Runs as StarPU tasks what describe() submits, and returns this rank's figures. Collective.
/// It gets one graph for each problem, of which there are at most 256.
///
/// After a failure on a rank its tasks skip their arithmetic while its messages still travel, so
/// that all ranks reach the end and throw.
RunStatistics run_tasks(Machine& machine, std::span<const Problem> problems,
                        const std::function<void(std::span<const TaskGraph>)>& describe,
                        const FlopProgress& progress);

}  // namespace starinv
