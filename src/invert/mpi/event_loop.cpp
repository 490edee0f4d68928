#include "invert/mpi/event_loop.hpp"

#include <algorithm>
#include <thread>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "kernels/subnormals.hpp"
#include "runtime/node/placement.hpp"

namespace starinv {
namespace {

thread_local int current_worker = 0;

void pause(int idle_rounds) {
  if (idle_rounds < 100) return std::this_thread::yield();
  std::this_thread::sleep_for(std::chrono::microseconds(50));
}

}  // namespace

EventLoop::EventLoop(Machine& machine, const Problem& problem, const FlopProgress& progress)
    : machine_(machine),
      layout_(problem.layout),
      skipping_(problem.skipping),
      progress_(progress),
      funnelled_(machine.comm.size() > 1 && !other_threads_may_call_mpi()),
      sent_(layout_.options().threads),
      recorder_(std::vector(machine.settings.workers, Devices::cpu), machine.settings) {
  machine.workspace.pool.begin_run(problem.largest_message());
  machine.workspace.provide_scratch(machine.settings.workers);
}

RunStatistics EventLoop::run(const std::function<bool()>& advance) {
  const std::vector<int>& processors = machine_.settings.processors;
  on_threads(machine_.settings.workers, [&](int worker) {
    const Confinement bound(processors_of_worker(processors, machine_.settings.workers, worker));
    work(worker, advance);
  });
  if (failure_) std::rethrow_exception(failure_);
  return recorder_.finish(submit_seconds_, machine_.comm);
}

void EventLoop::work(int worker, const std::function<bool()>& advance) {
  current_worker = worker;
  std::unique_lock lock(mutex_);
  try {
    for (int idle_rounds = 0; !broken_;) {
      const Stopwatch round;
      if (poll()) idle_rounds = 0;
      const Stopwatch starting;
      if (!advance()) return;
      if (idle_rounds == 0) submit_seconds_ += starting.seconds();
      if (worker == 0) report();
      if (ready_.empty()) {
        lock.unlock();
        pause(idle_rounds++);
        lock.lock();
        recorder_.waited(round.seconds());
        continue;
      }
      idle_rounds = 0;
      const std::coroutine_handle<> next = ready_.top().waiter;
      ready_.pop();
      next.resume();
    }
  } catch (...) {
    // The other ranks wait for messages that this one can no longer send.
    if (machine_.comm.size() > 1)
      MPI_Abort(machine_.comm.handle(), static_cast<int>(ErrorKind::system));
    record_failure();
    broken_ = true;
  }
}

bool EventLoop::may_call_mpi() const { return !funnelled_ || current_worker == 0; }

template <class Start>
void EventLoop::post(Message message, Start start) {
  if (!may_call_mpi() || !deferred_.empty()) {
    deferred_.emplace_back(message, start);
    return;
  }
  messages_.push_back(message);
  start(&requests_.emplace_back());
}

bool EventLoop::poll() {
  if (!may_call_mpi()) return false;
  for (const auto& [message, start] : std::exchange(deferred_, {})) post(message, start);
  if (requests_.empty() || (!ready_.empty() && now() < next_poll_)) return false;
  const Stopwatch testing;
  std::vector<int> finished(requests_.size());
  int found = 0;
  MPI_Testsome(count(requests_), requests_.data(), &found, finished.data(), MPI_STATUSES_IGNORE);
  // A test takes time for each pending request. Between small kernels that would outweigh them.
  // A test that moved data says nothing of that cost, so the pause has a limit.
  constexpr double work_to_testing = 20;
  constexpr double longest_pause = 1e-3;
  next_poll_ = now() + std::min(longest_pause, work_to_testing * testing.seconds());
  if (found <= 0) return false;
  std::vector<Latch*> latches(found);
  for (int i = 0; i < found; ++i) {
    Message& message = messages_[finished[i]];
    if (message.receipt_from >= 0) backlog_.confirm(message.receipt_from);
    latches[i] = std::exchange(message.latch, nullptr);
  }
  std::erase(requests_, MPI_REQUEST_NULL);
  std::erase_if(messages_, [](const Message& message) { return message.latch == nullptr; });
  for (Latch* latch : latches) latch->done();
  return true;
}

void EventLoop::compute(const char* step, Index supernode, double flops,
                        const std::function<void(Scratch&)>& kernel) {
  if (failure_) return;
  const int worker = current_worker;
  mutex_.unlock();
  const double start = now();
  std::exception_ptr failure;
  try {
    const Interruptible long_kernel([this, worker] {
      const std::lock_guard lock(mutex_);
      if (worker == 0) report();
      if (failure_) std::rethrow_exception(failure_);
    });
    const FlushedSubnormals flushed;
    const SkippingScope skipping(skipping_);
    kernel(machine_.workspace.scratch[worker]);
  } catch (...) {
    failure = std::current_exception();
  }
  const double end = now();
  mutex_.lock();
  if (!failure_) failure_ = failure;
  done_flops_ += flops;
  recorder_.ran(step, layout_.number(supernode), {worker, start, end});
}

void EventLoop::send(const void* data, std::size_t bytes, int to, int tag, Latch& latch) {
  latch.add();
  sent_.add(to, static_cast<Offset>(bytes));
  const bool ends_batch = !sent_.close().empty();
  if (ends_batch) backlog_.add(to);
  post({&latch, ends_batch ? to : -1}, [=, this](MPI_Request* request) {
    const auto start = ends_batch ? MPI_Issend : MPI_Isend;
    start(data, static_cast<int>(bytes), MPI_BYTE, to, tag, machine_.comm.handle(), request);
  });
  recorder_.sent(to, static_cast<Offset>(bytes));
}

void EventLoop::receive(void* data, std::size_t bytes, int from, int tag, Latch& latch) {
  latch.add();
  post({&latch}, [=, this](MPI_Request* request) {
    MPI_Irecv(data, static_cast<int>(bytes), MPI_BYTE, from, tag, machine_.comm.handle(), request);
  });
}

Pool::Buffer EventLoop::allocate(std::size_t bytes) {
  Pool& pool = machine_.workspace.pool;
  Pool::Buffer buffer = pool.take(bytes);
  if (pool.exhausted() && !failure_) failure_ = std::make_exception_ptr(std::bad_alloc());
  return buffer;
}

void EventLoop::report() {
  if (failure_ || reported_.seconds() < 0.1) return;
  try {
    progress_ ? progress_(done_flops_) : allow_interrupt();
  } catch (...) {
    record_failure();
  }
  reported_ = {};
}

void EventLoop::record_failure() {
  if (!failure_) failure_ = std::current_exception();
}

}  // namespace starinv
