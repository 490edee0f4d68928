#pragma once

#include "layout/schedule.hpp"
#include "runtime/task_runner.hpp"

namespace starinv {

/// The inversion by hand-coded asynchronous MPI, without StarPU. Returns this rank's figures.
RunStatistics invert_by_mpi(Machine& machine, const Problem& problem, const Schedule& schedule,
                            const FlopProgress& progress);

}  // namespace starinv
