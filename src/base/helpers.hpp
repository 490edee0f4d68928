// Threads that stay for the next parallel loop. Starting one takes longer than many a loop.
#pragma once

#include <functional>

namespace starinv {

/// Runs body(0) to body(threads - 1) at once, and rethrows the first exception. After body(0) the
/// caller takes the turns that no other thread has begun. The others have its processors and its
/// floating-point mode.
void on_threads(int threads, const std::function<void(int)>& body);

/// That all those threads have spent so far on looking for work, before they slept.
double helpers_idle_seconds();

}  // namespace starinv
