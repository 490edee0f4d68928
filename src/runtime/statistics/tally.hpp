#pragma once

#include "base/comm.hpp"
#include "starinv/statistics.hpp"

namespace starinv {

/// Sums counts over the ranks, which need not have the same names. Collective.
TaskCounts sum_counts(const TaskCounts& counts, const Comm& comm);

/// Adds a later run of the same workers.
void accumulate(RunStatistics& sum, const RunStatistics& run);

/// Turns one rank's figures into those of all. Collective.
void combine(RunStatistics& statistics, const Comm& comm);

}  // namespace starinv
