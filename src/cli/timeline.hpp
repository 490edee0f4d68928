#pragma once

#include "starinv/statistics.hpp"

namespace starinv::cli {

struct Run;

/// If one was asked for. Collective.
void write_timeline(Run& run, const RunStatistics& factorization, const RunStatistics& inversion);

}  // namespace starinv::cli
