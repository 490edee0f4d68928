// What the tool shows of how the tasks were scheduled.
#pragma once

#include "starinv/scheduling.hpp"

namespace starinv::cli {

struct Run;

/// For `--scheduler help`.
std::string scheduler_list();

/// The workers' times, the traffic between ranks, and the bounds beside the makespan.
void record_scheduling(Run& run, const RunStatistics& inversion, const Bounds& bounds);

/// If one was asked for. Collective.
void write_timeline(Run& run, const RunStatistics& factorization, const RunStatistics& inversion);

}  // namespace starinv::cli
