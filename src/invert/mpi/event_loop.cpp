#include "invert/mpi/event_loop.hpp"

#include <thread>

#include "base/interrupt.hpp"
#include "base/parallel.hpp"
#include "kernels/subnormals.hpp"
#include "runtime/node/topology.hpp"

namespace starinv {
namespace {

thread_local int current_worker = 0;

/// Counts doubles, so that a message may exceed 2 GB.
int words(std::size_t bytes) { return static_cast<int>(bytes / sizeof(double)); }

void pause(int idle_rounds) {
  if (idle_rounds < 100) return std::this_thread::yield();
  std::this_thread::sleep_for(std::chrono::microseconds(50));
}

}  // namespace

EventLoop::EventLoop(Machine& machine, const Problem& problem, const FlopProgress& progress)
    : machine_(machine),
      progress_(progress),
      recorder_(std::vector(machine.settings.workers, Processor::cpu), machine.settings) {
  machine.workspace.pool.begin_run(problem.largest_message());
  machine.workspace.provide_scratch(machine.settings.workers);
}

RunStatistics EventLoop::run(const std::function<bool()>& advance) {
  const std::vector<int>& processors = machine_.settings.processors;
  on_threads(machine_.settings.workers, [&](int worker) {
    const Confinement bound(processors.empty() ? Processors{} : Processors{processors[worker]});
    work(worker, advance);
  });
  if (failure_) std::rethrow_exception(failure_);
  return recorder_.finish(submit_seconds_);
}

void EventLoop::work(int worker, const std::function<bool()>& advance) {
  current_worker = worker;
  std::unique_lock lock(mutex_);
  try {
    for (int idle_rounds = 0; !broken_;) {
      if (poll()) idle_rounds = 0;
      const Stopwatch starting;
      if (!advance()) return;
      if (idle_rounds == 0) submit_seconds_ += starting.seconds();
      if (worker == 0) report();
      if (ready_.empty()) {
        lock.unlock();
        pause(idle_rounds++);
        lock.lock();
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

bool EventLoop::poll() {
  if (requests_.empty()) return false;
  std::vector<int> finished(requests_.size());
  int found = 0;
  MPI_Testsome(count(requests_), requests_.data(), &found, finished.data(), MPI_STATUSES_IGNORE);
  if (found <= 0) return false;
  std::vector<Latch*> latches(found);
  for (int i = 0; i < found; ++i)
    latches[i] = std::exchange(request_latches_[finished[i]], nullptr);
  std::erase(requests_, MPI_REQUEST_NULL);
  std::erase(request_latches_, nullptr);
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
    kernel(machine_.workspace.scratch[worker]);
  } catch (...) {
    failure = std::current_exception();
  }
  const double end = now();
  mutex_.lock();
  if (!failure_) failure_ = failure;
  done_flops_ += flops;
  recorder_.ran(step, supernode, {worker, start, end});
}

void EventLoop::send(const void* data, std::size_t bytes, int to, int tag, Latch& latch) {
  latch.add();
  request_latches_.push_back(&latch);
  MPI_Isend(data, words(bytes), MPI_DOUBLE, to, tag, machine_.comm.handle(),
            &requests_.emplace_back());
  recorder_.sent(to, static_cast<Offset>(bytes));
}

void EventLoop::receive(void* data, std::size_t bytes, int from, int tag, Latch& latch) {
  latch.add();
  request_latches_.push_back(&latch);
  MPI_Irecv(data, words(bytes), MPI_DOUBLE, from, tag, machine_.comm.handle(),
            &requests_.emplace_back());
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
