#include "base/helpers.hpp"

#include <pthread.h>
#include <sched.h>

#include <atomic>
#include <cfenv>
#include <list>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "base/clock.hpp"
#include "base/openmp.hpp"

namespace starinv {
namespace {

/// Waking a thread takes a good part of this, and the next loop mostly comes sooner.
constexpr double watchful_seconds = 200e-6;

std::atomic<double> idle_seconds = 0;

struct Loop {
  const std::function<void(int)>& body;
  std::vector<std::exception_ptr> failures;  ///< By turn.
  cpu_set_t processors{};
  std::fenv_t mode{};

  void take_turn(int turn) noexcept {
    try {
      const SerialOpenmp serial;
      body(turn);
    } catch (...) {
      failures[turn] = std::current_exception();
    }
  }
};

class Helper {
 public:
  Helper() = default;
  Helper(const Helper&) = delete;
  Helper& operator=(const Helper&) = delete;
  ~Helper() {
    set(State::dismissed);
    thread_.join();
  }

  void offer(Loop& loop, int turn) {
    loop_ = &loop;
    turn_ = turn;
    set(State::offered);
  }

  /// Runs the turn here if it has not begun.
  void take_back() {
    if (claim(State::idle)) loop_->take_turn(turn_);
  }

  void wait() { wait_while(State::running); }

 private:
  enum class State : int { idle, offered, running, dismissed };

  void set(State state) {
    state_ = state;
    state_.notify_all();
  }

  bool claim(State next) {
    State offered = State::offered;
    return state_.compare_exchange_strong(offered, next);
  }

  /// Returns for how long it was awake.
  double wait_while(State state) {
    const Stopwatch watch;
    while (state_ == state && watch.seconds() < watchful_seconds) std::this_thread::yield();
    const double awake = std::min(watch.seconds(), watchful_seconds);
    state_.wait(state);
    return awake;
  }

  void serve() {
    cpu_set_t processors{};
    while (state_ != State::dismissed) {
      idle_seconds += wait_while(State::idle);
      if (!claim(State::running)) continue;
      if (!CPU_EQUAL(&processors, &loop_->processors)) {
        processors = loop_->processors;
        sched_setaffinity(0, sizeof processors, &processors);
      }
      std::fesetenv(&loop_->mode);
      loop_->take_turn(turn_);
      set(State::idle);
    }
  }

  std::atomic<State> state_ = State::idle;
  Loop* loop_ = nullptr;
  int turn_ = 0;
  std::thread thread_{[this] { serve(); }};
};

struct Idlers {
  std::mutex mutex;
  std::list<Helper> helpers;  ///< The most recently used come first.
};

/// Never destroyed, since another thread may be in a loop while the process exits.
Idlers& idlers() {
  static Idlers& all = *new Idlers;
  return all;
}

// A forked child would lack their threads.
[[maybe_unused]] const int dismissed_at_fork = pthread_atfork(
    [] {
      idlers().mutex.lock();
      idlers().helpers.clear();
    },
    [] { idlers().mutex.unlock(); }, [] { idlers().mutex.unlock(); });

/// Fewer if no more can start.
std::list<Helper> hire(std::size_t wanted) {
  std::list<Helper> team;
  std::list<Helper>& idle = idlers().helpers;
  const std::lock_guard lock(idlers().mutex);
  while (team.size() < wanted && !idle.empty()) team.splice(team.end(), idle, idle.begin());
  try {
    while (team.size() < wanted) team.emplace_back();
  } catch (const std::system_error&) {
    return team;
  }
  return team;
}

}  // namespace

void on_threads(int threads, const std::function<void(int)>& body) {
  const Unpinned unpinned;
  if (threads <= 1) {
    const SerialOpenmp serial;
    return body(0);
  }
  Loop loop{body, std::vector<std::exception_ptr>(threads)};
  sched_getaffinity(0, sizeof loop.processors, &loop.processors);
  std::fegetenv(&loop.mode);
  std::list<Helper> team = hire(threads - 1);
  int turn = 1;
  for (Helper& helper : team) helper.offer(loop, turn++);
  loop.take_turn(0);
  for (; turn < threads; ++turn) loop.take_turn(turn);
  for (Helper& helper : team) helper.take_back();
  for (Helper& helper : team) helper.wait();
  {
    const std::lock_guard lock(idlers().mutex);
    idlers().helpers.splice(idlers().helpers.begin(), team);
  }
  for (const std::exception_ptr& failure : loop.failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

double helpers_idle_seconds() { return idle_seconds; }

}  // namespace starinv
