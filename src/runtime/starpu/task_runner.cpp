#include "runtime/starpu/task_runner.hpp"

#include <starpu_mpi.h>

#include <atomic>
#include <chrono>
#include <climits>
#include <condition_variable>

#include "analysis/cost_model.hpp"
#include "base/clock.hpp"
#include "base/fail.hpp"
#include "base/interrupt.hpp"
#include "base/process_turn.hpp"
#include "codelets/job.hpp"
#include "kernels/subnormals.hpp"
#include "runtime/backlog.hpp"
#include "runtime/starpu/courier.hpp"
#include "runtime/starpu/in_order.hpp"
#include "runtime/starpu/task_maker.hpp"
#include "runtime/window.hpp"
#include "schedulers/watchdog.hpp"

namespace starinv {
namespace {

class TaskRunner final : public Sink, Submitter {
 public:
  TaskRunner(Machine& machine, const Runtime& runtime, std::span<const Problem> problems,
             const FlopProgress& progress)
      : machine_(machine),
        problems_(problems),
        progress_(progress),
        communicator_(runtime.messaging().communicator()),
        workers_(runtime.workers()),
        maker_(runtime.workers(), machine.settings),
        handles_(problems, machine.workspace.pool),
        window_(count(runtime.workers().kinds)),
        sent_(problems[0].layout.options().threads),
        received_(sent_),
        recorder_(runtime.workers().kinds, machine.settings) {
    machine.workspace.provide_scratch(runtime.workers().kinds.size());
    const Carrier carrier = runtime.messaging().carrier();
    if (carrier == Carrier::workers || carrier == Carrier::caller)
      courier_.emplace(communicator_, carrier);
  }

  void set_priority(int priority) override { priority_ = priority; }

  void submit(Task task) override {
    std::vector<Handle*> handles;
    handles.reserve(task.accesses.size());
    for (const Access& access : task.accesses) handles.push_back(&handle_for(access.data));
    const Problem& problem = problem_of(task);
    launch({*this, std::move(handles), std::move(task)}, [&](Operation* operation) {
      return starpu_task_submit(maker_.make(*operation, problem, handles_, priority_));
    });
  }

  void send(const Data& data, int to) override {
    const auto bytes = static_cast<Offset>(problems_[data.lane].bytes(data.size));
    recorder_.sent(to, bytes);
    sent_.add(to, bytes);
    post_send(data, to, priority_);
  }

  void receive(const Data& data, int from) override {
    received_.add(from, static_cast<Offset>(problems_[data.lane].bytes(data.size)));
    post_receive({*this, {&handle_for(data)}}, from, data.tag());
  }

  void drop(Key key) override {
    if (Handle* handle = handles_.drop(key)) let_go({&handle, 1});
  }

  void end_stage(StageEnd how) override {
    exchange_receipts();
    let_go(handles_.drop_transient());
    if (machine_.comm.size() == 1) stop_if_failed();  // No other rank waits for the later stages.
    const Offset taken = handles_.window_bytes();
    window_.end_stage(taken - taken_before_stage_);
    taken_before_stage_ = taken;
    if (how == StageEnd::fence) return wait_until([this] { return operations_ == 0; });
    std::unique_lock lock(mutex_);
    const bool full = window_.is_full(taken - returned_bytes_, operations_);
    lock.unlock();
    wait_until([&] {
      return !backlog_.holds_back() &&
             (!full || window_.has_room(taken - returned_bytes_, operations_));
    });
  }

  /// Waits for our tasks alone, since the caller may have its own. Collective.
  RunStatistics finish() {
    let_go(handles_.drop_all());
    wait_until([this] { return operations_ == 0; });
    if (failure_) std::rethrow_exception(failure_);
    workers_.require_sound_devices();
    require_sound_policy(workers_.chosen_scheduler);
    RunStatistics statistics = recorder_.finish(alive_.seconds() - waited_seconds_, machine_.comm);
    statistics.scheduler = workers_.scheduler;
    return statistics;
  }

  void run(const Operation& operation, std::span<void* const> buffers, int worker,
           Device* device) noexcept override {
    if (failed_) return;
    const FlushedSubnormals flushed;
    try {
      workers_.require_sound_devices();
      const Interruptible long_task([this] { stop_if_failed(); });
      const Codelet& codelet = *operation.task.codelet;
      if (problem_of(operation.task).scalars == Scalars::complex) {
        run_job(codelet.run_complex, codelet.offload_complex, operation, buffers, worker, device);
      } else {
        run_job(codelet.run_real, codelet.offload_real, operation, buffers, worker, device);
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
        recorder_.ran(task.codelet->step, problem_of(task).layout.number(task.supernode),
                      operation.execution);
    } catch (...) {
      record_failure(std::current_exception());
    }
    for (Handle* handle : operation.handles) unuse(handle);
    if (operation.receipt_from >= 0) backlog_.confirm(operation.receipt_from);
    done_flops_ += task.flops;
    --operations_;
    if (awaited_ != nullptr && (*awaited_)()) changed_.notify_one();
  }

  void record_failure(std::exception_ptr failure) {
    if (!failed_.exchange(true)) failure_ = std::move(failure);
  }

 private:
  template <class T>
  void run_job(void (*on_cpu)(Job<T>&), void (*offload)(Job<T>&, Device&),
               const Operation& operation, std::span<void* const> buffers, int worker,
               Device* device) {
    std::vector<void*> on_host;
    if (device != nullptr)
      std::ranges::transform(operation.handles, std::back_inserter(on_host), &Handle::on_host);
    Job<T> job(problem_of(operation.task), operation.task, buffers,
               machine_.workspace.scratch[worker], on_host);
    if (device == nullptr) return on_cpu(job);
    device->begin_task(scalars_of<T>);
    offload(job, *device);
  }

  /// The failure that was recorded first is the one that the run reports.
  void stop_if_failed() const {
    if (failed_) fail(ErrorKind::system, "the run has failed");
  }

  const Problem& problem_of(const Task& task) const {
    return problems_[task.accesses.back().data.lane];
  }

  Handle& handle_for(const Data& data) {
    Handle& handle = handles_.get(data);
    if (machine_.workspace.pool.exhausted() && !failed_)
      record_failure(std::make_exception_ptr(std::bad_alloc()));
    return handle;
  }

  void post_send(const Data& data, int to, int priority) {
    launch({*this, {&handle_for(data)}}, [&](Operation* operation) {
      if (courier_) return courier_->send(operation, to, data.tag(), priority);
      return starpu_mpi_isend_detached_prio(operation->handles[0]->starpu(), to, data.tag(),
                                            priority, communicator_, on_message_end, operation);
    });
  }

  void post_receive(Operation message, int from, std::int64_t tag) {
    launch(std::move(message), [&](Operation* operation) {
      if (courier_) return courier_->receive(operation, from, tag);
      return starpu_mpi_irecv_detached(operation->handles[0]->starpu(), from, tag, communicator_,
                                       on_message_end, operation);
    });
  }

  void exchange_receipts() {
    for (const MessageBatch& batch : received_.close())
      post_send(receipt(batch.peer, batch.number, 0), batch.peer, INT_MAX);
    for (const MessageBatch& batch : sent_.close()) {
      Operation message{*this, {&handle_for(receipt(batch.peer, batch.number, 1))}};
      message.receipt_from = batch.peer;
      post_receive(std::move(message), batch.peer, receipt(batch.peer, batch.number, 0).tag());
    }
  }

  /// hand_over(operation) gives it to StarPU, whose callback ends it, and returns a status.
  template <class HandOver>
  void launch(Operation described, HandOver hand_over) {
    auto operation = std::make_unique<Operation>(std::move(described));
    {
      const std::lock_guard lock(mutex_);
      for (Handle* handle : operation->handles) ++handle->users;
      if (operation->receipt_from >= 0) backlog_.add(operation->receipt_from);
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
    if (courier_) courier_->carry();
    std::unique_lock lock(mutex_);
    const bool must_wait = !condition();
    const double slept_before = must_wait ? slept_seconds() : 0;
    awaited_ = &condition;
    bool busy = true;
    const auto pause = [&] {
      return courier_ ? courier_->patience(busy) : std::chrono::microseconds(100'000);
    };
    while (!changed_.wait_for(lock, pause(), condition) || reported_.seconds() > 0.1) {
      const double flops = done_flops_;
      lock.unlock();
      busy = courier_ && courier_->carry();
      if (reported_.seconds() > 0.1) report(flops);
      lock.lock();
    }
    awaited_ = nullptr;
    if (must_wait) recorder_.waited(slept_seconds() - slept_before);
    const std::vector<Handle*> unused = std::exchange(unused_, {});
    lock.unlock();
    waited_seconds_ += waiting.seconds();
    for (Handle* handle : unused) handles_.release(*handle);
  }

  void report(double flops) {
    try {
      if (!failed_) require_sound_policy(workers_.chosen_scheduler);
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
  const Workers& workers_;
  TaskMaker maker_;
  Handles handles_;
  Window window_;
  Batches sent_;
  Batches received_;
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
  Backlog backlog_;
  Offset returned_bytes_ = 0;
  double done_flops_ = 0;
  std::vector<Handle*> unused_;
  Recorder recorder_;

  std::optional<Courier>
      courier_;  ///< Last, so that the workers have left it before the rest ends.
};

/// Whether the calling thread does better than the workers, who may be `busy` with another
/// thread's job. A chosen policy or device gets every job.
bool runs_on_caller(std::span<const Problem> problems, const RuntimeSettings& settings, bool busy) {
  const Layout& layout = problems[0].layout;
  if (problems.size() > 1 || layout.ranks() > 1 || settings.has_chosen_policy ||
      settings.devices != Devices::cpu)
    return false;
  const bool one_task = layout.top().empty() && layout.subtrees().size() == 1;
  return one_task ||
         (busy && (settings.workers == 1 || layout.storage(0, 1) < cost::negligible_entries));
}

}  // namespace

RunStatistics run_tasks(Machine& machine, std::span<const Problem> problems,
                        const std::function<void(std::span<const TaskGraph>)>& describe,
                        const FlopProgress& progress) {
  STARINV_ASSERT(problems.size() <= 1U << Key::lane_bits);
  if (runs_on_caller(problems, machine.settings, !try_process_turn().owns_lock())) {
    Recorder recorder({Devices::cpu}, machine.settings);
    run_in_order(machine, problems[0], describe, &recorder);
    return recorder.finish(0, machine.comm);
  }
  return machine.comm.together([&] {
    const Held turn = take_process_turn();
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
