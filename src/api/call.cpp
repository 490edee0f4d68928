// The calls that are under way, and what fork() does to them.
#include "api/call.hpp"

#include <pthread.h>

#include "base/fail.hpp"
#include "runtime/starpu/lifetime.hpp"

namespace starinv {
namespace {

std::mutex counting;  ///< Guards the next two.
int calls = 0;
/// The BLAS has one thread count for the process, which the last call gives back.
std::optional<SerialBlas> serial_blas;
/// The calls that were under way at a fork have left their data half changed, and for ever.
bool forked_during_call = false;

/// It never waits for a call: that may itself be waiting for this fork, or for this thread.
void before_fork() {
  counting.lock();
  if (calls == 0) stop_workers_before_fork();
}

void in_child() {
  forked_during_call = forked_during_call || calls > 0;
  counting.unlock();
  reset_process_turns();
  disown_workers_after_fork();
}

[[maybe_unused]] const int registered = pthread_atfork(
    before_fork, [] { counting.unlock(); }, in_child);

}  // namespace

CallUnderWay::CallUnderWay() {
  if (forked_during_call) {
    fail(ErrorKind::input,
         "this process was forked while a StarInv call was under way, and cannot make calls; fork "
         "between calls, or spawn a new process");
  }
  const std::lock_guard lock(counting);
  if (calls++ == 0) serial_blas.emplace();
}

CallUnderWay::~CallUnderWay() {
  const std::lock_guard lock(counting);
  if (--calls == 0) serial_blas.reset();
}

Turns::Turns(const Options& options, const Comm& comm, std::recursive_timed_mutex* of_analysis) {
  const Interruptible waiting = repeating_progress(options, comm, "waiting");
  if (of_analysis != nullptr) of_analysis_ = wait_for(*of_analysis);
  const bool on_its_own = of_analysis != nullptr && options.communicator == MPI_COMM_NULL &&
                          options.factorizer != Factorizer::superlu &&
                          options.ordering != Ordering::ptscotch &&
                          options.engine == Engine::starpu && options.devices == Devices::cpu;
  if (!on_its_own) of_process_ = take_process_turn();
}

}  // namespace starinv
