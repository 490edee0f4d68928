#pragma once

#include <functional>

#include "base/comm.hpp"
#include "codelets/task.hpp"
#include "starinv/scheduling.hpp"

namespace starinv {

/// The bounds of a finished run, from its combined statistics. describe() is called twice, and must
/// give this rank's part of the graph that ran. Collective.
Bounds find_bounds(const std::function<void(Sink&)>& describe, const RunStatistics& run,
                   const Comm& comm);

}  // namespace starinv
