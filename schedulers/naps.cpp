#include "schedulers/naps.hpp"

#include <starpu.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>

namespace starinv {
namespace {

using std::chrono::microseconds;

constexpr microseconds longest_nap{250'000};

struct Naps {
  starpu_sched_policy inner{};
  starpu_sched_policy outer{};
  Wake on_push = Wake::all;

  std::atomic<bool> kept_short = false;
  std::atomic<std::uint64_t> alarms = 0;
  std::atomic<int> sleepers = 0;
  std::mutex mutex;
  std::condition_variable alarm;

  /// Unless every worker can pop every task, a policy may find work without any push.
  microseconds shortest() const { return microseconds(on_push == Wake::one ? 500 : 50); }

  void wake(Wake whom) {
    ++alarms;
    if (sleepers == 0) return;
    { const std::lock_guard lock(mutex); }  // A sleeper is now waiting, or will see the count.
    whom == Wake::all ? alarm.notify_all() : alarm.notify_one();
  }

  /// Returns whether an alarm has come since `seen`.
  bool sleep(std::uint64_t seen, microseconds length) {
    std::unique_lock lock(mutex);
    ++sleepers;
    const bool woken = alarm.wait_for(lock, length, [&] { return alarms != seen; });
    --sleepers;
    return woken;
  }
};

/// Never destroyed: workers may still nap while the process exits.
Naps& naps() {
  static Naps& state = *new Naps;
  return state;
}

int push(starpu_task* task) {
  Naps& state = naps();
  const int status = state.inner.push_task(task);
  state.wake(state.on_push);
  return status;
}

starpu_task* pop(unsigned context) {
  thread_local microseconds length{0};
  Naps& state = naps();
  const std::uint64_t seen = state.alarms;
  if (starpu_task* task = state.inner.pop_task(context)) return task;
  length =
      state.kept_short ? state.shortest() : std::clamp(2 * length, state.shortest(), longest_nap);
  starpu_worker_relax_on();
  const bool woken = state.sleep(seen, length);
  starpu_worker_relax_off();
  if (!woken) return nullptr;
  length = {};
  return state.inner.pop_task(context);
}

}  // namespace

starpu_sched_policy& with_naps(const starpu_sched_policy& policy, Wake wake) {
  Naps& state = naps();
  state.inner = state.outer = policy;
  state.on_push = wake;
  if (policy.pop_task == nullptr)  // It pushes to the queues that StarPU keeps for the workers.
    state.inner.pop_task = [](unsigned /*context*/) -> starpu_task* { return nullptr; };
  state.outer.push_task = push;
  state.outer.pop_task = pop;
  return state.outer;
}

ShortNaps::ShortNaps() {
  naps().kept_short = true;
  naps().wake(Wake::all);
}

ShortNaps::~ShortNaps() { naps().kept_short = false; }

}  // namespace starinv
