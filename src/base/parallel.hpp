// Threads for the loops outside the task graph.
#pragma once

#include <functional>

#include "starinv/matrix.hpp"

namespace starinv {

/// Runs body(0) to body(threads - 1) at once, and rethrows the first exception. If a thread cannot
/// be started, the caller takes its turn afterwards.
void on_threads(int threads, const std::function<void(int)>& body);

/// Calls body(begin, end) on consecutive pieces of [0, size), each `grain` long but the last.
void parallel_for(int threads, Offset size, Offset grain,
                  const std::function<void(Offset, Offset)>& body);

/// The logical processors on which this thread may run.
int available_processors();

}  // namespace starinv
