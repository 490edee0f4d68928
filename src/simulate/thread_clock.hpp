#pragma once

#include <ctime>

namespace starinv {

/// Unlike the wall clock, it stands still while other programs have the core.
inline double thread_seconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

}  // namespace starinv
