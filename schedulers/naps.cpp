#include "schedulers/naps.hpp"

#include <starpu.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <thread>
#include <utility>

#include "base/clock.hpp"

namespace starinv {
namespace {

using std::chrono::microseconds;

constexpr microseconds brief_nap{50};
constexpr microseconds usual_nap{500};
constexpr microseconds longest_nap{250'000};

/// For so long after its last task, a worker that drives a device or looks for messages only
/// yields. A GPU's work, a transfer and a message take less time than a nap.
constexpr double wakeful_seconds = 2e-3;

enum class Wake { one, all };

struct Naps {
  starpu_sched_policy inner{};
  starpu_sched_policy outer{};

  std::atomic<bool> kept_short = false;
  std::atomic<bool> watch_wanted = false;
  std::atomic<bool> watch_taken = false;
  std::atomic<std::uint64_t> alarms = 0;
  std::atomic<std::uint64_t> alarms_for_all = 0;
  /// Pushed and not popped. It stays above 0 if the policy fills StarPU's own queues instead.
  std::atomic<std::int64_t> held = 0;
  std::atomic<int> sleepers = 0;
  std::mutex mutex;
  std::condition_variable alarm;
  double slept = 0;  ///< The integral of `sleepers` over time, up to `counted_until`.
  double counted_until = 0;

  /// With the mutex held.
  void add_sleepers(int change) {
    const double time = now();
    slept += sleepers * (time - counted_until);
    counted_until = time;
    sleepers += change;
  }

  starpu_task* ask(unsigned context) {
    starpu_task* task = inner.pop_task(context);
    if (task != nullptr) --held;
    return task;
  }

  void wake(Wake whom) {
    if (whom == Wake::all) ++alarms_for_all;
    ++alarms;
    if (sleepers == 0) return;
    { const std::lock_guard lock(mutex); }  // A sleeper is now waiting, or will see the count.
    whom == Wake::all ? alarm.notify_all() : alarm.notify_one();
  }

  /// Returns whether an alarm has come since `seen`.
  bool sleep(std::uint64_t seen, microseconds length) {
    std::unique_lock lock(mutex);
    add_sleepers(1);
    if (length == microseconds{0}) {
      lock.unlock();
      std::this_thread::yield();
      lock.lock();
    } else {
      alarm.wait_for(lock, length, [&] { return alarms != seen; });
    }
    add_sleepers(-1);
    return alarms != seen;
  }
};

/// Never destroyed: workers may still nap while the process exits.
Naps& naps() {
  static Naps& state = *new Naps;
  return state;
}

int push(starpu_task* task) {
  Naps& state = naps();
  ++state.held;
  const int status = state.inner.push_task(task);
  state.wake(Wake::one);
  return status;
}

/// Many workers take longer naps, so that together they ask the policy no more often than these.
int crowding() {
  constexpr int few_workers = 8;
  return (static_cast<int>(starpu_worker_get_count()) - 1) / few_workers + 1;
}

/// How long one worker sleeps when it gets no task. With a nap of 0 it only yields.
class Idleness {
 public:
  void end() {
    since_ = 0;
    if (std::exchange(on_watch_, false)) naps().watch_taken = false;
  }

  microseconds next_nap() {
    Naps& state = naps();
    if (since_ == 0) since_ = now();
    if (!state.watch_wanted) {
      if (std::exchange(on_watch_, false)) state.watch_taken = false;
    } else if (!on_watch_) {
      on_watch_ = !state.watch_taken && !state.watch_taken.exchange(true);
    }
    const bool drives_device = starpu_worker_get_type(starpu_worker_get_id()) != STARPU_CPU_WORKER;
    if ((on_watch_ || drives_device) && state.kept_short && now() - since_ < wakeful_seconds)
      return {};
    // A policy may release a task without any push.
    const microseconds of_many = (state.held == 0 ? usual_nap : brief_nap) * crowding();
    const microseconds shortest = on_watch_ || drives_device ? brief_nap : of_many;
    return last_nap_ =
               state.kept_short ? shortest : std::clamp(2 * last_nap_, shortest, longest_nap);
  }

  void note_alarm() { last_nap_ = {}; }

 private:
  double since_ = 0;  ///< By now(); 0 while it has work.
  bool on_watch_ = false;
  microseconds last_nap_{0};
};

starpu_task* pop(unsigned context) {
  thread_local Idleness idleness;
  Naps& state = naps();
  const auto ask = [&] {
    starpu_task* task = state.ask(context);
    if (task != nullptr) idleness.end();
    return task;
  };
  const std::uint64_t seen = state.alarms;
  const std::uint64_t seen_by_all = state.alarms_for_all;
  if (starpu_task* task = ask()) return task;
  starpu_worker_relax_on();
  const bool woken = state.sleep(seen, idleness.next_nap());
  starpu_worker_relax_off();
  if (!woken) return nullptr;
  idleness.note_alarm();
  const bool woken_alone = state.alarms_for_all == seen_by_all;
  starpu_task* task = ask();
  if (task == nullptr && woken_alone && state.held != 0) state.wake(Wake::all);
  return task;
}

}  // namespace

starpu_sched_policy& with_naps(const starpu_sched_policy& policy) {
  Naps& state = naps();
  state.inner = state.outer = policy;
  state.held = 0;
  state.watch_taken = false;
  if (policy.pop_task == nullptr)  // It pushes to the queues that StarPU keeps for the workers.
    state.inner.pop_task = [](unsigned /*context*/) -> starpu_task* { return nullptr; };
  state.outer.push_task = push;
  state.outer.pop_task = pop;
  return state.outer;
}

double slept_seconds() {
  Naps& state = naps();
  const std::lock_guard lock(state.mutex);
  state.add_sleepers(0);
  return state.slept;
}

Watchman::Watchman() { naps().watch_wanted = true; }

Watchman::~Watchman() { naps().watch_wanted = false; }

ShortNaps::ShortNaps() {
  naps().kept_short = true;
  naps().wake(Wake::all);
}

ShortNaps::~ShortNaps() { naps().kept_short = false; }

}  // namespace starinv
