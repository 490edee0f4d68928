#pragma once

#include <cstdint>
#include <queue>

#include "starinv/policy.hpp"

namespace starinv {

/// A ready task with its place in line: by priority, and then by arrival. The greatest is first.
struct QueuedTask {
  int priority;
  std::uint64_t arrival;
  ReadyTask* task;

  bool operator<(const QueuedTask& other) const {
    return priority != other.priority ? priority < other.priority : arrival > other.arrival;
  }
};

using TaskQueue = std::priority_queue<QueuedTask>;

/// Removes the first task. Null if there is none.
inline ReadyTask* take_first(TaskQueue& queue) {
  if (queue.empty()) return nullptr;
  ReadyTask* task = queue.top().task;
  queue.pop();
  return task;
}

}  // namespace starinv
