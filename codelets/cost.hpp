#pragma once

#include "codelets/task.hpp"

namespace starinv {

/// What writing a scalar to memory is worth.
inline constexpr double flops_per_scalar = 16;

/// A measure that is proportional to a task's time within one step: its flops, and what writing its
/// result and starting at all would be worth in flops. For real scalars.
inline double task_cost(const Task& task) {
  constexpr double flops_per_task = 2e4;
  return task.flops + flops_per_scalar * static_cast<double>(task.accesses[0].data.size) +
         flops_per_task;
}

}  // namespace starinv
