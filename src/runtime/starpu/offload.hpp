// Which tasks an accelerator may take, in a real run and in a simulated one.
#pragma once

#include <climits>

#include "codelets/cost.hpp"

namespace starinv {

/// `bytes` is the size of all the task's data, and `memory` that of the device.
inline bool suits_device(const Task& task, std::size_t bytes, std::size_t memory) {
  // A product of three 64 x 64 blocks. A core ends a smaller one before a device has begun.
  constexpr double least_flops = 2.0 * 64 * 64 * 64;
  // The device holds the data of the running task and of those that are being fetched, and would
  // wait for room for ever if they did not fit. Positions in a move have 32 bits.
  const std::size_t most_bytes = std::min(memory / 3, sizeof(double) * INT_MAX);
  return task.codelet->offload_real != nullptr && task_cost(task) >= least_flops &&
         bytes <= most_bytes;
}

}  // namespace starinv
