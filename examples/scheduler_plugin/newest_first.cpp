// A scheduler plug-in. It ignores priorities and runs the task that became ready last, whose data
// is the likeliest to be in a cache.
//
//   cmake -S examples/scheduler_plugin -B plugin && cmake --build plugin
//   starinv invert A.mtx --scheduler plugin/newest_first.so
//
// A task also offers `priority`, `flops`, its step in `cl->name`, and a predicted time through
// starpu_task_expected_length(). StarInv lets a worker sleep when pop() gives it nothing.
#include <starpu.h>

#include <algorithm>
#include <iterator>
#include <mutex>
#include <vector>

namespace {

std::mutex mutex;
std::vector<starpu_task*> ready;

int push(starpu_task* task) {
  const std::lock_guard lock(mutex);
  ready.push_back(task);
  starpu_push_task_end(task);  // Before any worker can pop it.
  return 0;
}

starpu_task* pop(unsigned /*context*/) {
  const int worker = starpu_worker_get_id();
  const std::lock_guard lock(mutex);
  // An OpenCL worker runs only the large products.
  const auto found = std::find_if(ready.rbegin(), ready.rend(), [&](starpu_task* task) {
    return starpu_worker_can_execute_task(worker, task, 0) != 0;
  });
  if (found == ready.rend()) return nullptr;
  starpu_task* task = *found;
  ready.erase(std::next(found).base());
  return task;
}

}  // namespace

/// The one symbol that a plug-in exports.
extern "C" [[gnu::visibility("default")]] starpu_sched_policy* starinv_scheduler() {
  static starpu_sched_policy policy{};
  policy.init_sched = policy.deinit_sched = [](unsigned /*context*/) {};
  policy.push_task = push;
  policy.pop_task = pop;
  policy.policy_name = "newest-first";
  policy.policy_description = "the task that became ready last";
  policy.worker_type = STARPU_WORKER_LIST;
  return &policy;
}
