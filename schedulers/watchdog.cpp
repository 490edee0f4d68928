#include "schedulers/watchdog.hpp"

#include <starpu.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdlib>
#include <map>
#include <mutex>
#include <unordered_set>
#include <vector>

#include "base/clock.hpp"
#include "base/comm.hpp"
#include "base/fail.hpp"

namespace starinv {
namespace {

constexpr double never = HUGE_VAL;

struct Watchdog {
  starpu_sched_policy inner{};
  starpu_sched_policy outer{};
  std::string path;
  double limit = 0;
  std::atomic<bool> caught = false;

  std::mutex mutex;  ///< Guards all below. It is never held in a call of the policy.
  std::unordered_set<starpu_task*> held;
  int calls = 0;  ///< Of the policy, that have not returned.
  double holding_since = never;
  std::vector<double> refused_since;          ///< By worker.
  std::map<std::string, std::string> faults;  ///< By path.

  void accuse(const std::string& fault) {
    faults.emplace(path, fault);
    caught = true;
  }

  /// Runs a call of the policy, unless that has been caught. Returns whether it did.
  template <class Call>
  bool enter(Call call) {
    std::unique_lock lock(mutex);
    if (caught) return false;
    ++calls;
    lock.unlock();
    try {
      call();
      lock.lock();
    } catch (...) {
      lock.lock();
      accuse(throwing_fault());
    }
    --calls;
    return true;
  }

  void note_refusal(int worker) {
    const double time = now();
    refused_since[worker] = std::min(refused_since[worker], time);
    if (held.empty()) return;
    const double since = std::max(holding_since, std::ranges::max(refused_since));
    if (time - since > limit) accuse(withholding_fault(held.size(), limit));
  }

  /// A task that has run is freed, so this waits until the policy looks at none.
  starpu_task* rescue(int worker) {
    if (calls > 0) return nullptr;
    const auto found = std::ranges::find_if(
        held, [&](starpu_task* task) { return starpu_worker_can_execute_task(worker, task, 0); });
    return found == held.end() ? nullptr : held.extract(found).value();
  }
};

/// Never destroyed: workers may still ask for tasks while the process exits.
Watchdog& watchdog() {
  static Watchdog& state = *new Watchdog;
  return state;
}

void start(unsigned context) noexcept {
  Watchdog& state = watchdog();
  state.refused_since.assign(starpu_worker_get_count(), never);
  if (state.inner.init_sched != nullptr) state.enter([&] { state.inner.init_sched(context); });
}

int watched_push(starpu_task* task) noexcept {
  Watchdog& state = watchdog();
  {
    const std::lock_guard lock(state.mutex);
    if (state.held.empty()) state.holding_since = now();
    state.held.insert(task);
    if (state.caught) return starpu_push_task_end(task);
    ++state.calls;  // No rescue may take the task before the policy has had it, or been spared it.
  }
  int status = 0;
  if (!state.enter([&] { status = state.inner.push_task(task); }))
    status = starpu_push_task_end(task);
  const std::lock_guard lock(state.mutex);
  --state.calls;
  return status;
}

starpu_task* watched_pop(unsigned context) noexcept {
  Watchdog& state = watchdog();
  const int worker = starpu_worker_get_id();
  starpu_task* task = nullptr;
  if (state.inner.pop_task != nullptr) state.enter([&] { task = state.inner.pop_task(context); });
  const std::lock_guard lock(state.mutex);
  if (task == nullptr) {
    state.note_refusal(worker);
  } else if (state.held.contains(task) && starpu_worker_can_execute_task(worker, task, 0) == 0) {
    state.accuse(misplacing_fault(task->cl->name, worker));
  }
  if (state.caught) return state.rescue(worker);
  state.held.erase(task);
  return task;
}

/// Also for the tasks that reach a worker through the queue that StarPU keeps for it.
void before_task(starpu_task* task, unsigned context) noexcept {
  Watchdog& state = watchdog();
  {
    const std::lock_guard lock(state.mutex);
    state.held.erase(task);
    state.refused_since[starpu_worker_get_id()] = never;
  }
  if (state.inner.pre_exec_hook != nullptr)
    state.enter([&] { state.inner.pre_exec_hook(task, context); });
}

void after_task(starpu_task* task, unsigned context) noexcept {
  Watchdog& state = watchdog();
  if (state.inner.post_exec_hook != nullptr)
    state.enter([&] { state.inner.post_exec_hook(task, context); });
}

void stop(unsigned context) noexcept {
  const Watchdog& state = watchdog();
  if (!state.caught && state.inner.deinit_sched != nullptr) state.inner.deinit_sched(context);
}

}  // namespace

double stall_seconds() {
  const char* text = std::getenv("STARINV_STALL_SECONDS");
  if (text == nullptr) return 10;
  char* end = nullptr;
  const double seconds = std::strtod(text, &end);
  if (*end != '\0' || !(seconds > 0 && seconds <= 1e6))
    fail(ErrorKind::input, "STARINV_STALL_SECONDS is '{}', but must be above 0 and at most 1e6",
         text);
  return seconds;
}

void blame_policy(const std::string& scheduler, const std::string& fault) {
  fail(ErrorKind::input, "the scheduler {} {}", scheduler, fault);
}

std::string throwing_fault() {
  return fmt::format("has thrown an exception: {}", current_error().what());
}

std::string withholding_fault(std::size_t tasks, double seconds) {
  return fmt::format("has kept {} ready {} from idle workers for {:g} s", tasks,
                     tasks == 1 ? "task" : "tasks", seconds);
}

std::string misplacing_fault(const char* step, int worker) {
  return fmt::format("has given a {} task to worker {}, which cannot run it",
                     step == nullptr ? "foreign" : step, worker);
}

const starpu_sched_policy& watched(const starpu_sched_policy& policy, const std::string& path) {
  Watchdog& state = watchdog();
  state.limit = stall_seconds();
  state.path = path;
  state.caught = false;
  state.inner = state.outer = policy;
  state.outer.init_sched = start;
  state.outer.deinit_sched = stop;
  state.outer.push_task = watched_push;
  state.outer.pop_task = watched_pop;
  state.outer.pre_exec_hook = before_task;
  state.outer.post_exec_hook = after_task;
  return state.outer;
}

void require_sound_policy(const std::string& scheduler) {
  Watchdog& state = watchdog();
  const std::lock_guard lock(state.mutex);
  if (const auto fault = state.faults.find(scheduler); fault != state.faults.end())
    blame_policy(scheduler, fault->second);
}

}  // namespace starinv
