#pragma once

#include <functional>

#include "base/pool.hpp"
#include "codelets/graph.hpp"
#include "codelets/job.hpp"
#include "runtime/runtime.hpp"
#include "starinv/statistics.hpp"

namespace starinv {

/// One rank's means of running a phase.
struct Machine {
  Comm comm;
  RuntimeSettings settings;
  Workspace workspace;
};

/// Takes the flops that this rank has done so far, counted as if the scalars were real.
using FlopProgress = std::function<void(double)>;

/// Runs as StarPU tasks what describe() submits, and returns this rank's figures. Collective.
/// It gets one graph for each problem, of which there are at most 256.
///
/// After a failure on a rank its tasks skip their arithmetic while its messages still travel, so
/// that all ranks reach the end and throw.
RunStatistics run_tasks(Machine& machine, std::span<const Problem> problems,
                        const std::function<void(std::span<const Graph>)>& describe,
                        const FlopProgress& progress);

}  // namespace starinv
