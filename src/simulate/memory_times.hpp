#pragma once

#include <cstddef>

namespace starinv {

/// Seconds for each byte.
struct MemoryTimes {
  double fresh = 0;  ///< To touch a new page.
  double pass = 0;   ///< To read it and write it again.
  double copy = 0;
};

/// On this machine, while each of the threads works on an array of about this size.
MemoryTimes measure_memory_times(double bytes, int threads);

}  // namespace starinv
