#include "runtime/task_runner.hpp"

#include <starpu_mpi.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <map>

#include "base/clock.hpp"
#include "base/fail.hpp"
#include "runtime/handles.hpp"
#include "runtime/lifetime.hpp"
#include "runtime/window.hpp"

namespace starinv {
namespace {

class TaskRunner;

/// A task or a message, from its submission to its end.
struct Operation {
  TaskRunner& runner;
  std::vector<Handle*> handles;
  Task task{};
};

void run_on_cpu(void** interfaces, void* operation) noexcept;
void on_end(void* operation) noexcept;

starpu_data_access_mode starpu_mode(Mode mode) {
  return mode == Mode::read ? STARPU_R : mode == Mode::write ? STARPU_W : STARPU_RW;
}

class TaskRunner final : public Sink {
 public:
  TaskRunner(Machine& machine, std::span<const Problem> problems, const FlopProgress& progress)
      : machine_(machine),
        problems_(problems),
        progress_(progress),
        handles_(problems, machine.workspace.pool),
        window_(machine.settings.workers) {}

  void set_priority(int priority) override { priority_ = priority; }

  void submit(Task task) override {
    ++statistics_.tasks[task.codelet->name];
    const int buffers = count(task.accesses);
    starpu_task* job = starpu_task_create();
    job->cl = &codelet_for(*task.codelet);
    job->nbuffers = buffers;
    if (buffers > STARPU_NMAXBUFS) {  // StarPU frees these with the task.
      job->dyn_handles = static_cast<starpu_data_handle_t*>(std::malloc(buffers * sizeof(void*)));
      job->dyn_modes =
          static_cast<starpu_data_access_mode*>(std::malloc(buffers * sizeof *job->dyn_modes));
    }
    std::vector<Handle*> handles;
    for (int i = 0; i < buffers; ++i) {
      handles.push_back(&handle_for(task.accesses[i].data));
      STARPU_TASK_SET_HANDLE(job, handles.back()->starpu, i);
      STARPU_TASK_SET_MODE(job, starpu_mode(task.accesses[i].mode), i);
    }
    job->priority = priority_;
    job->flops = task.flops;
    job->callback_func = on_end;
    job->cl_arg = job->callback_arg = begin(std::move(handles), std::move(task));
    check(starpu_task_submit(job));
  }

  void send(const Data& data, int to) override {
    Handle& handle = handle_for(data);
    ++statistics_.messages;
    statistics_.bytes_sent += static_cast<Offset>(handle.bytes);
    check(starpu_mpi_isend_detached_prio(handle.starpu, to, data.tag(), priority_,
                                         machine_.comm.starpu_handle(), on_end, begin({&handle})));
  }

  void receive(const Data& data, int from) override {
    Handle& handle = handle_for(data);
    check(starpu_mpi_irecv_detached(handle.starpu, from, data.tag(), machine_.comm.starpu_handle(),
                                    on_end, begin({&handle})));
  }

  void drop(Key key) override {
    if (Handle* handle = handles_.drop(key)) let_go({&handle, 1});
  }

  void end_stage(bool fence) override {
    let_go(handles_.drop_transient());
    const Offset taken = handles_.window_bytes();
    window_.end_stage(taken - std::exchange(taken_before_stage_, taken));
    if (fence) return wait_until([this] { return operations_ == 0; });
    std::unique_lock lock(mutex_);
    const bool full = window_.is_full(taken - returned_bytes_, operations_);
    lock.unlock();
    wait_until([&] { return !full || window_.has_room(taken - returned_bytes_, operations_); });
  }

  RunStatistics finish() {
    let_go(handles_.drop_all());
    wait_until([this] { return operations_ == 0; });
    starpu_task_wait_for_all();
    if (failure_) std::rethrow_exception(failure_);
    statistics_.submit_seconds = alive_.seconds() - waited_seconds_;
    for (const auto& entry : statistics_.tasks) statistics_.tasks_by_device["cpu"] += entry.second;
    return statistics_;
  }

  /// In a worker.
  void run(const Task& task, void** interfaces) noexcept {
    if (failed_) return;
    try {
      std::vector<void*> buffers(task.accesses.size());
      for (std::size_t i = 0; i < buffers.size(); ++i) {
        buffers[i] = reinterpret_cast<void*>(STARPU_VARIABLE_GET_PTR(interfaces[i]));
      }
      Scratch& scratch = machine_.workspace.scratch[starpu_worker_get_id()];
      const Problem& problem = problems_[task.accesses[0].data.lane];
      if (problem.complex) {
        Job<Complex> job(problem, task, buffers, scratch);
        task.codelet->run_complex(job);
      } else {
        Job<double> job(problem, task, buffers, scratch);
        task.codelet->run_real(job);
      }
    } catch (...) {
      record_failure(std::current_exception());
    }
  }

  /// In a worker, or in StarPU-MPI's thread.
  void end(const Operation& operation) {
    const std::lock_guard lock(mutex_);
    for (Handle* handle : operation.handles) unuse(handle);
    done_flops_ += operation.task.flops;
    --operations_;
    if (awaited_ != nullptr && (*awaited_)()) changed_.notify_one();
  }

  void record_failure(std::exception_ptr failure) {
    if (!failed_.exchange(true)) failure_ = std::move(failure);
  }

 private:
  static void check(int status) {
    if (status != 0)
      fail(ErrorKind::system, "StarPU refused a task or a message (status {})", status);
  }

  /// StarPU may look at a codelet after its last task has ended, so these outlive every run.
  static starpu_codelet& codelet_for(const Codelet& ours) {
    static auto& known = *new std::map<const Codelet*, starpu_codelet>;
    const auto [entry, fresh] = known.try_emplace(&ours);
    starpu_codelet& codelet = entry->second;
    if (fresh) {
      starpu_codelet_init(&codelet);
      codelet.name = ours.name;
      codelet.cpu_funcs[0] = run_on_cpu;
      codelet.nbuffers = STARPU_VARIABLE_NBUFFERS;
    }
    return codelet;
  }

  Handle& handle_for(const Data& data) {
    Handle& handle = handles_.get(data);
    if (handles_.out_of_memory() && !failed_)
      record_failure(std::make_exception_ptr(std::bad_alloc()));
    return handle;
  }

  Operation* begin(std::vector<Handle*> handles, Task task = {}) {
    auto* operation = new Operation{*this, std::move(handles), std::move(task)};
    const std::lock_guard lock(mutex_);
    for (Handle* handle : operation->handles) ++handle->users;
    ++operations_;
    return operation;
  }

  /// With the mutex held.
  void unuse(Handle* handle) {
    if (--handle->users > 0) return;
    if (handle->in_window) returned_bytes_ += static_cast<Offset>(handle->bytes);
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
    for (Handle* handle : unused) handles_.release(handle);
  }

  void report(double flops) {
    try {
      if (progress_ && !failed_) progress_(flops);
    } catch (...) {
      record_failure(std::current_exception());
    }
    reported_ = {};
  }

  Machine& machine_;
  std::span<const Problem> problems_;
  const FlopProgress& progress_;
  Handles handles_;
  Window window_;
  int priority_ = 0;
  Offset taken_before_stage_ = 0;
  RunStatistics statistics_;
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
};

void run_on_cpu(void** interfaces, void* operation) noexcept {
  const Operation& own = *static_cast<Operation*>(operation);
  own.runner.run(own.task, interfaces);
}

void on_end(void* operation) noexcept {
  const std::unique_ptr<Operation> own(static_cast<Operation*>(operation));
  own->runner.end(*own);
}

}  // namespace

RunStatistics run_tasks(Machine& machine, std::span<const Problem> problems,
                        const std::function<void(std::span<const Graph>)>& describe,
                        const FlopProgress& progress) {
  return machine.comm.together([&] {
    TaskRunner runner(machine, problems, progress);
    std::vector<Graph> graphs;
    for (const Problem& problem : problems) {
      graphs.push_back({runner, problem.layout, machine.comm.rank(), problem.symmetry,
                        static_cast<std::uint8_t>(graphs.size())});
    }
    const Runtime runtime(machine.settings, machine.comm);
    machine.workspace.scratch.resize(starpu_worker_get_count());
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
