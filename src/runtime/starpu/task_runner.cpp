#include "runtime/starpu/task_runner.hpp"

#include <starpu_mpi.h>

#include <atomic>
#include <chrono>
#include <condition_variable>

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "base/interrupt.hpp"
#include "codelets/job.hpp"
#include "kernels/subnormals.hpp"
#include "runtime/starpu/task_maker.hpp"
#include "runtime/window.hpp"

namespace starinv {
namespace {

class TaskRunner final : public Sink, Submitter {
 public:
  TaskRunner(Machine& machine, const Runtime& runtime, std::span<const Problem> problems,
             const FlopProgress& progress)
      : machine_(machine),
        problems_(problems),
        progress_(progress),
        communicator_(runtime.communicator()),
        scheduler_(runtime.workers().scheduler),
        maker_(runtime.workers(), machine.settings),
        handles_(problems, machine.workspace.pool),
        window_(count(runtime.workers().devices)),
        recorder_(runtime.workers().processors, machine.settings) {
    machine.workspace.provide_scratch(runtime.workers().devices.size());
  }

  void set_priority(int priority) override { priority_ = priority; }

  void submit(Task task) override {
    std::vector<Handle*> handles;
    handles.reserve(task.accesses.size());
    for (const Access& access : task.accesses) handles.push_back(&handle_for(access.data));
    const Scalars scalars = problem_of(task).scalars;
    launch(std::move(handles), std::move(task), [&](Operation* operation) {
      return starpu_task_submit(maker_.make(*operation, scalars, priority_));
    });
  }

  void send(const Data& data, int to) override {
    Handle& handle = handle_for(data);
    recorder_.sent(to, static_cast<Offset>(handle.bytes()));
    launch({&handle}, {}, [&](Operation* operation) {
      return starpu_mpi_isend_detached_prio(handle.starpu(), to, data.tag(), priority_,
                                            communicator_, on_message_end, operation);
    });
  }

  void receive(const Data& data, int from) override {
    Handle& handle = handle_for(data);
    launch({&handle}, {}, [&](Operation* operation) {
      return starpu_mpi_irecv_detached(handle.starpu(), from, data.tag(), communicator_,
                                       on_message_end, operation);
    });
  }

  void drop(Key key) override {
    if (Handle* handle = handles_.drop(key)) let_go({&handle, 1});
  }

  void end_stage(StageEnd how) override {
    let_go(handles_.drop_transient());
    if (machine_.comm.size() == 1) stop_if_failed();  // No other rank waits for the later stages.
    const Offset taken = handles_.window_bytes();
    window_.end_stage(taken - taken_before_stage_);
    taken_before_stage_ = taken;
    if (how == StageEnd::fence) return wait_until([this] { return operations_ == 0; });
    std::unique_lock lock(mutex_);
    const bool full = window_.is_full(taken - returned_bytes_, operations_);
    lock.unlock();
    wait_until([&] { return !full || window_.has_room(taken - returned_bytes_, operations_); });
  }

  /// Waits for our tasks alone, since the caller may have its own. Collective.
  RunStatistics finish() {
    let_go(handles_.drop_all());
    wait_until([this] { return operations_ == 0; });
    if (failure_) std::rethrow_exception(failure_);
    const double submit_seconds = alive_.seconds() - waited_seconds_;
    machine_.comm.agree();  // Until the last rank ends, our workers count as idle.
    RunStatistics statistics = recorder_.finish(submit_seconds);
    statistics.scheduler = scheduler_;
    return statistics;
  }

  void run(const Task& task, std::span<void* const> buffers, int worker,
           Device* device) noexcept override {
    if (failed_) return;
    const Codelet& codelet = *task.codelet;
    Scratch& scratch = machine_.workspace.scratch[worker];
    const FlushedSubnormals flushed;
    try {
      const Interruptible long_task([this] { stop_if_failed(); });
      if (const Problem& problem = problem_of(task); problem.scalars == Scalars::complex) {
        Job<Complex> job(problem, task, buffers, scratch);
        device == nullptr ? codelet.run_complex(job) : codelet.offload_complex(job, *device);
      } else {
        Job<double> job(problem, task, buffers, scratch);
        device == nullptr ? codelet.run_real(job) : codelet.offload_real(job, *device);
      }
    } catch (...) {
      record_failure(std::current_exception());
    }
  }

  void end(const Operation& operation) noexcept override {
    const std::lock_guard lock(mutex_);
    const Task& task = operation.task;
    try {
      if (task.codelet != nullptr)
        recorder_.ran(task.codelet->step, task.supernode, operation.execution);
    } catch (...) {
      record_failure(std::current_exception());
    }
    for (Handle* handle : operation.handles) unuse(handle);
    done_flops_ += task.flops;
    --operations_;
    if (awaited_ != nullptr && (*awaited_)()) changed_.notify_one();
  }

  void record_failure(std::exception_ptr failure) {
    if (!failed_.exchange(true)) failure_ = std::move(failure);
  }

 private:
  /// The failure that was recorded first is the one that the run reports.
  void stop_if_failed() const {
    if (failed_) fail(ErrorKind::system, "the run has failed");
  }

  const Problem& problem_of(const Task& task) const {
    return problems_[task.accesses[0].data.lane];
  }

  Handle& handle_for(const Data& data) {
    Handle& handle = handles_.get(data);
    if (machine_.workspace.pool.exhausted() && !failed_)
      record_failure(std::make_exception_ptr(std::bad_alloc()));
    return handle;
  }

  /// hand_over(operation) gives it to StarPU, whose callback ends it, and returns a status.
  template <class HandOver>
  void launch(std::vector<Handle*> handles, Task task, HandOver hand_over) {
    auto operation =
        std::make_unique<Operation>(Operation{*this, std::move(handles), std::move(task)});
    {
      const std::lock_guard lock(mutex_);
      for (Handle* handle : operation->handles) ++handle->users;
      ++operations_;
    }
    try {
      if (const int status = hand_over(operation.get()); status != 0)
        fail(ErrorKind::system, "StarPU refused a task or a message (status {})", status);
    } catch (...) {
      end(*operation);
      throw;
    }
    [[maybe_unused]] const Operation* with_starpu = operation.release();
  }

  /// With the mutex held.
  void unuse(Handle* handle) {
    STARINV_ASSERT(handle->users > 0);
    if (--handle->users > 0) return;
    returned_bytes_ += handle->window_bytes();
    unused_.push_back(handle);
  }

  void let_go(std::span<Handle* const> handles) {
    const std::lock_guard lock(mutex_);
    for (Handle* handle : handles) unuse(handle);
  }

  /// Then unregisters what is no longer used.
  void wait_until(const std::function<bool()>& condition) {
    const Stopwatch waiting;
    std::unique_lock lock(mutex_);
    awaited_ = &condition;
    while (!changed_.wait_for(lock, std::chrono::milliseconds(100), condition) ||
           reported_.seconds() > 0.1) {
      const double flops = done_flops_;
      lock.unlock();
      report(flops);
      lock.lock();
    }
    awaited_ = nullptr;
    const std::vector<Handle*> unused = std::exchange(unused_, {});
    lock.unlock();
    waited_seconds_ += waiting.seconds();
    for (Handle* handle : unused) handles_.release(*handle);
  }

  void report(double flops) {
    try {
      if (!failed_) progress_ ? progress_(flops) : allow_interrupt();
    } catch (...) {
      record_failure(std::current_exception());
    }
    reported_ = {};
  }

  Machine& machine_;
  std::span<const Problem> problems_;
  const FlopProgress& progress_;
  MPI_Comm communicator_;
  std::string scheduler_;
  TaskMaker maker_;
  Handles handles_;
  Window window_;
  int priority_ = 0;
  Offset taken_before_stage_ = 0;
  Stopwatch alive_;
  Stopwatch reported_;
  double waited_seconds_ = 0;

  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;

  std::mutex mutex_;  ///< Guards all below, and Handle::users.
  std::condition_variable changed_;
  const std::function<bool()>* awaited_ = nullptr;
  Offset operations_ = 0;
  Offset returned_bytes_ = 0;
  double done_flops_ = 0;
  std::vector<Handle*> unused_;
  Recorder recorder_;
};

}  // namespace

RunStatistics run_tasks(Machine& machine, std::span<const Problem> problems,
                        const std::function<void(std::span<const TaskGraph>)>& describe,
                        const FlopProgress& progress) {
  STARINV_ASSERT(problems.size() <= 1U << Key::lane_bits);
  return machine.comm.together([&] {
    const Runtime runtime(machine.settings, machine.comm);
    allow_interrupt();  // A short run never reports its progress.
    TaskRunner runner(machine, runtime, problems, progress);
    std::vector<TaskGraph> graphs;
    for (const Problem& problem : problems) {
      graphs.push_back({runner, problem.layout, machine.comm.rank(), problem.symmetry,
                        static_cast<std::uint8_t>(graphs.size())});
    }
    // No message may reach a rank whose StarPU is still restarting.
    machine.comm.agree();
    try {
      describe(graphs);
    } catch (...) {
      // The other ranks wait for messages that this one can no longer describe.
      if (machine.comm.size() > 1)
        MPI_Abort(machine.comm.handle(), static_cast<int>(ErrorKind::system));
      runner.record_failure(std::current_exception());
    }
    return runner.finish();
  });
}

}  // namespace starinv
