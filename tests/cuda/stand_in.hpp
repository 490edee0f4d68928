// A library that takes the place of CUDA's runtime and of cuBLAS, and computes on the host. It
// shows that the CUDA end and StarPU's driver fit together, and says nothing of a real GPU.
//
// Its two devices do their work as late as they may, and the host cannot read their addresses.
#pragma once

#include <atomic>
#include <climits>

struct StandIn {
  std::atomic<long> launches_left = LONG_MAX;  ///< After those, every call fails.
  std::atomic<long> pinned_copies = 0;         ///< Of those on a stream.
  std::atomic<long> pinned_ranges = 0;
};

[[gnu::visibility("default")]] StandIn& stand_in();
