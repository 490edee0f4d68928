// A policy in StarPU's own terms, which fills the workers' queues. It writes what it sees to
// tasks.log. If the variable CONDUCT is set, it keeps the inversion's products instead.
#include <starpu.h>

#include <cstdlib>
#include <fstream>
#include <mutex>
#include <string_view>

namespace {

int push(starpu_task* task) {
  static std::mutex mutex;
  static std::ofstream log("tasks.log");
  {
    const std::lock_guard lock(mutex);
    log << task->cl->name << ' ' << task->tag_id << '\n' << std::flush;
  }
  if (std::getenv("CONDUCT") != nullptr && std::string_view(task->cl->name) == "gemm") return 0;
  return starpu_push_local_task(static_cast<int>(task->tag_id % starpu_worker_get_count()), task,
                                0);
}

}  // namespace

extern "C" [[gnu::visibility("default")]] starpu_sched_policy* starinv_scheduler() {
  static starpu_sched_policy policy{};
  policy.init_sched = policy.deinit_sched = [](unsigned /*context*/) {};
  policy.push_task = push;
  policy.policy_name = "by-supernode";
  policy.worker_type = STARPU_WORKER_LIST;
  return &policy;
}
