#include "schedulers/locality_policy.hpp"

#include <starpu.h>

#include <climits>
#include <cstdint>
#include <mutex>
#include <queue>
#include <vector>

namespace starinv {
namespace {

struct Entry {
  int priority;
  std::uint64_t arrival;
  starpu_task* task;

  bool operator<(const Entry& other) const {
    return priority != other.priority ? priority < other.priority : arrival > other.arrival;
  }
};

using Queue = std::priority_queue<Entry>;

struct Queues {
  std::mutex mutex;
  /// By the worker that made the task ready, after one for all other threads.
  std::vector<Queue> by_origin{STARPU_NMAXWORKERS + 1};
  std::size_t origins = 1;  ///< Those in use.
  std::uint64_t arrivals = 0;

  starpu_task* take(int worker) {
    Queue* best = &by_origin[worker + 1];
    for (std::size_t origin = 0; origin < origins; ++origin) {
      Queue& other = by_origin[origin];
      if (!other.empty() && (best->empty() || other.top().priority > best->top().priority))
        best = &other;
    }
    if (best->empty()) return nullptr;
    starpu_task* task = best->top().task;
    best->pop();
    return task;
  }
};

Queues& queues_of(unsigned context) {
  return *static_cast<Queues*>(starpu_sched_ctx_get_policy_data(context));
}

void start(unsigned context) {
  starpu_sched_ctx_set_policy_data(context, new Queues);
  starpu_sched_ctx_set_min_priority(context, INT_MIN);
  starpu_sched_ctx_set_max_priority(context, INT_MAX);
}

void stop(unsigned context) { delete &queues_of(context); }

int push(starpu_task* task) {
  Queues& queues = queues_of(task->sched_ctx);
  const std::size_t origin = starpu_worker_get_id() + 1;
  const std::lock_guard lock(queues.mutex);
  queues.by_origin[origin].push({task->priority, queues.arrivals++, task});
  queues.origins = std::max(queues.origins, origin + 1);
  starpu_push_task_end(task);
  return 0;
}

starpu_task* pop(unsigned context) {
  Queues& queues = queues_of(context);
  const std::lock_guard lock(queues.mutex);
  return queues.take(starpu_worker_get_id());
}

}  // namespace

starpu_sched_policy& locality_policy() {
  static starpu_sched_policy policy = [] {
    starpu_sched_policy fields{};
    fields.init_sched = start;
    fields.deinit_sched = stop;
    fields.push_task = push;
    fields.pop_task = pop;
    fields.policy_name = "locality";
    fields.policy_description = "by priority, then where the data is";
    fields.worker_type = STARPU_WORKER_LIST;
    return fields;
  }();
  return policy;
}

}  // namespace starinv
