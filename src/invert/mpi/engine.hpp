#pragma once

#include "codelets/problem.hpp"
#include "layout/schedule.hpp"
#include "runtime/machine.hpp"
#include "starinv/statistics.hpp"

namespace starinv {

/// The inversion by hand-coded asynchronous MPI, without StarPU. Returns this rank's figures.
RunStatistics invert_by_mpi(Machine& machine, const Problem& problem, const Schedule& schedule,
                            const FlopProgress& progress);

}  // namespace starinv
