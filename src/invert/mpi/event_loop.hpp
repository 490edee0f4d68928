// What the hand-coded engine runs on: coroutines that wait for messages and for a turn to compute.
//
// One lock covers everything except the kernels, so a coroutine needs no other care for threads.
#pragma once

#include <coroutine>
#include <exception>
#include <mutex>
#include <queue>

#include "base/clock.hpp"
#include "codelets/problem.hpp"
#include "runtime/backlog.hpp"
#include "runtime/machine.hpp"
#include "runtime/statistics/recorder.hpp"

namespace starinv {

/// A coroutine that starts at once and cleans up after itself.
struct Activity {
  struct promise_type {
    Activity get_return_object() { return {}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { throw; }
  };
};

/// co_await waits until nothing is pending.
class Latch {
 public:
  explicit Latch(int pending = 0) : pending_(pending) {}
  Latch(const Latch&) = delete;
  Latch& operator=(const Latch&) = delete;

  void add() { ++pending_; }
  void done() {
    if (--pending_ > 0) return;
    for (const std::coroutine_handle<> waiter : std::exchange(waiters_, {})) waiter.resume();
  }
  bool open() const { return pending_ == 0; }

  auto operator co_await() {
    struct Awaiter {
      Latch& latch;
      bool await_ready() const { return latch.open(); }
      void await_suspend(std::coroutine_handle<> waiter) const { latch.waiters_.push_back(waiter); }
      void await_resume() const {}
    };
    return Awaiter{*this};
  }

 private:
  int pending_;
  std::vector<std::coroutine_handle<>> waiters_;
};

class EventLoop {
 public:
  EventLoop(Machine& machine, const Problem& problem, const FlopProgress& progress);

  /// Runs the workers until advance(), which they call between kernels, returns false. Returns this
  /// rank's figures.
  RunStatistics run(const std::function<bool()>& advance);

  /// co_await this before each compute(): it waits until no work of higher priority is ready.
  auto turn(int priority) {
    struct Awaiter {
      EventLoop& loop;
      int priority;
      bool await_ready() const { return false; }
      void await_suspend(std::coroutine_handle<> waiter) const {
        loop.ready_.push({priority, loop.arrivals_--, waiter});
      }
      void await_resume() const {}
    };
    return Awaiter{*this, priority};
  }

  /// Runs a kernel outside the lock. After a failure kernels are skipped, while messages still
  /// travel.
  void compute(const char* step, Index supernode, double flops,
               const std::function<void(Scratch&)>& kernel);

  /// Non-blocking; the latch is pending until the message has gone or come.
  void send(const void* data, std::size_t bytes, int to, int tag, Latch& latch);
  void receive(void* data, std::size_t bytes, int from, int tag, Latch& latch);

  /// A receiver lags, and no stage may start. The last message of a batch is sent synchronously, so
  /// that its end serves as the receipt.
  bool held_back() const { return backlog_.holds_back(); }

  /// Without memory left, this records the failure and gives the pool's spare.
  Pool::Buffer allocate(std::size_t bytes);

 private:
  struct Ready {
    int priority;
    std::int64_t arrival;  ///< Counts down.
    std::coroutine_handle<> waiter;
    bool operator<(const Ready& other) const {
      return std::tie(priority, arrival) < std::tie(other.priority, other.arrival);
    }
  };

  struct Message {
    Latch* latch;
    int receipt_from = -1;
  };

  bool may_call_mpi() const;
  /// Runs start(request) at once, or as soon as a worker comes by that may call MPI.
  template <class Start>
  void post(Message message, Start start);
  void work(int worker, const std::function<bool()>& advance);
  bool poll();
  void report();
  void record_failure();

  Machine& machine_;
  const Layout& layout_;
  Skipping* skipping_;
  const FlopProgress& progress_;
  std::mutex mutex_;
  std::priority_queue<Ready> ready_;
  std::int64_t arrivals_ = 0;
  std::vector<MPI_Request> requests_;
  std::vector<Message> messages_;  ///< One for each request.
  bool funnelled_;                 ///< Only worker 0, the caller's thread, may call MPI.
  std::vector<std::pair<Message, std::function<void(MPI_Request*)>>> deferred_;
  Batches sent_;
  Backlog backlog_;
  double next_poll_ = 0;  ///< Unless there is nothing else to do.
  std::exception_ptr failure_;
  bool broken_ = false;  ///< The bookkeeping itself has failed.

  Recorder recorder_;
  double submit_seconds_ = 0;
  double done_flops_ = 0;
  Stopwatch reported_;
};

}  // namespace starinv
