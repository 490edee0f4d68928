// Stands between this program and OpenCL, and makes PoCL meet what a discrete device would.
#pragma once

#include <atomic>
#include <climits>

namespace starinv::test {

/// Lets some calls pass, and then spoils all others.
struct Fuse {
  std::atomic<long> left = LONG_MAX;
  std::atomic<long> spoilt = 0;

  bool blows() { return left-- <= 0 && ++spoilt > 0; }
};

struct FaultyDriver {
  Fuse contexts;     ///< The device is another process's.
  Fuse buffers;      ///< There is no memory.
  Fuse kernel_room;  ///< There is none, as turns out when a kernel is queued.
  Fuse kernels;      ///< The device is lost while it runs one: from then on, every call fails.
  Fuse block_reads;  ///< One of StarPU's transfers to the host ends with a negative status.
  std::atomic<bool> no_temporaries =
      false;  ///< Buffers of 256 KiB or more are refused; no block is as large.
  std::atomic<unsigned long> largest_buffer = 0;  ///< What the device admits to; 0 for the truth.
  std::atomic<double> busy_until = 0;             ///< By now(): no command ends earlier.

  std::atomic<long> listings = 0;
  std::atomic<long> opened = 0;
  std::atomic<long> polls = 0;
};

FaultyDriver& driver();

}  // namespace starinv::test
