// Turns, and what fork() does to them.
#include "api/call.hpp"

#include <pthread.h>

#include <mutex>

#include "base/fail.hpp"
#include "runtime/starpu/lifetime.hpp"

namespace starinv {
namespace {

std::recursive_mutex mutex;
int depth = 0;  ///< Of the calls that hold the mutex.
/// The calls that were under way at a fork have left their data half changed, and for ever.
bool forked_during_call = false;
thread_local bool forking_between_calls = false;

/// It never waits for a call: that may itself be waiting for this fork, or for this thread.
void before_fork() {
  forking_between_calls = false;
  if (!mutex.try_lock()) return;
  if (depth > 0) return mutex.unlock();
  forking_between_calls = true;
  stop_workers_before_fork();
}

void in_parent() {
  if (forking_between_calls) mutex.unlock();
}

/// The child's thread has another id, and so cannot unlock the mutex.
void in_child() {
  std::construct_at(&mutex);
  forked_during_call = forked_during_call || !forking_between_calls;
  disown_workers_after_fork();
}

[[maybe_unused]] const int registered = pthread_atfork(before_fork, in_parent, in_child);

}  // namespace

Turn::Turn() {
  if (forked_during_call) {
    fail(ErrorKind::input,
         "this process was forked while a StarInv call was under way, and cannot make calls; fork "
         "between calls, or spawn a new process");
  }
  mutex.lock();
  ++depth;
}

Turn::~Turn() {
  --depth;
  mutex.unlock();
}

}  // namespace starinv
