#include "runtime/starpu/task_maker.hpp"

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstring>
#include <tuple>

#include "base/assert.hpp"
#include "base/openmp.hpp"
#include "codelets/cost.hpp"
#include "kernels/device/fault.hpp"
#include "runtime/starpu/blocks.hpp"
#include "runtime/starpu/device_use.hpp"
#include "runtime/starpu/offload.hpp"
#include "runtime/starpu/performance_model.hpp"

namespace starinv {

/// The first guess flatters a device, so that it is tried and its true rate is learnt.
struct StepModels {
  PerformanceModel cpu{1e-6, 2e10};
  PerformanceModel device{1e-5, 5e11};
};

namespace {

double expected_microseconds(starpu_task* task, starpu_perfmodel_arch* arch,
                             unsigned /*implementation*/) {
  const Operation& operation = *static_cast<Operation*>(task->cl_arg);
  const bool on_cpu = arch->devices[0].type == STARPU_CPU_WORKER;
  return 1e6 * (on_cpu ? operation.models->cpu : operation.models->device).predict(operation.cost);
}

starpu_perfmodel& performance_model() {
  static starpu_perfmodel model = [] {
    starpu_perfmodel fields{};
    fields.type = STARPU_PER_ARCH;
    fields.arch_cost_function = expected_microseconds;
    fields.symbol = "starinv";
    return fields;
  }();
  return model;
}

struct Variant {
  const Codelet* ours;
  bool modelled;
  const Backend* backend;  ///< Null unless it is offloaded.

  bool operator<(const Variant& other) const {
    return std::tie(ours, modelled, backend) < std::tie(other.ours, other.modelled, other.backend);
  }
};

/// Our tasks are for one worker. StarPU numbers teams after the workers, and takes a team for able
/// if an earlier start had a worker of that number.
int is_one_worker(unsigned worker, starpu_task* /*task*/, unsigned /*implementation*/) {
  return static_cast<int>(worker < starpu_worker_get_count());
}

/// StarPU may look at a codelet after its last task has ended, so these outlive every run.
starpu_codelet& codelet_for(const Variant& variant, starpu_cpu_func_t run) {
  static auto& known = *new std::map<Variant, starpu_codelet>;
  const auto [entry, fresh] = known.try_emplace(variant);
  starpu_codelet& codelet = entry->second;
  if (!fresh) return codelet;
  starpu_codelet_init(&codelet);
  codelet.name = variant.ours->step;
  codelet.nbuffers = STARPU_VARIABLE_NBUFFERS;
  codelet.cpu_funcs[0] = run;
  codelet.can_execute = is_one_worker;
  if (variant.modelled) codelet.model = &performance_model();
  if (variant.backend != nullptr) variant.backend->attach(codelet, run);
  return codelet;
}

/// What is learnt serves the later runs of the process.
StepModels& models_for(const Codelet& codelet, Scalars scalars) {
  static auto& known = *new std::map<std::pair<const Codelet*, Scalars>, StepModels>;
  return known[{&codelet, scalars}];
}

starpu_data_access_mode starpu_mode(Mode mode) {
  if (mode == Mode::commute)
    return static_cast<starpu_data_access_mode>(STARPU_RW | STARPU_COMMUTE);
  return mode == Mode::read ? STARPU_R : mode == Mode::write ? STARPU_W : STARPU_RW;
}

void attach_data(starpu_task* job, const Operation& operation) {
  const int buffers = count(operation.handles);
  job->nbuffers = buffers;
  if (buffers > STARPU_NMAXBUFS) {  // StarPU frees these with the task.
    job->dyn_handles = static_cast<starpu_data_handle_t*>(std::malloc(buffers * sizeof(void*)));
    job->dyn_modes =
        static_cast<starpu_data_access_mode*>(std::malloc(buffers * sizeof *job->dyn_modes));
  }
  for (int i = 0; i < buffers; ++i) {
    STARPU_TASK_SET_HANDLE(job, operation.handles[i]->starpu(), i);
    STARPU_TASK_SET_MODE(job, starpu_mode(operation.task.accesses[i].mode), i);
  }
}

void run_on_cpu(Operation& operation, void** interfaces, int worker) {
  thread_local std::vector<void*> buffers;
  buffers.resize(operation.handles.size());
  for (std::size_t i = 0; i < buffers.size(); ++i) buffers[i] = copy_behind(interfaces[i]).buffer;
  operation.submitter.run(operation, buffers, worker, nullptr);
}

/// For a task that its device has declined: the device's thread does the arithmetic itself. What
/// the task changes passes through the host's own copy, which later steps may look at.
void run_beside_device(Operation& operation, void** interfaces, int worker, Device& device) {
  thread_local Scratch scratch;
  Scratch::Frame frame(scratch);
  const auto changes = [&](std::size_t i) { return operation.task.accesses[i].mode != Mode::read; };
  std::vector<void*> buffers(operation.handles.size());
  for (std::size_t i = 0; i < buffers.size(); ++i) {
    const BlockCopy copy = copy_behind(interfaces[i]);
    const std::size_t bytes = operation.handles[i]->bytes();
    buffers[i] = changes(i) ? operation.handles[i]->on_host() : frame.take<char>(bytes);
    if (copy.on_device) {
      device.read(copy.buffer, buffers[i], bytes);
    } else {
      std::memcpy(buffers[i], copy.buffer, bytes);
    }
  }
  operation.submitter.run(operation, buffers, worker, nullptr);
  for (std::size_t i = 0; i < buffers.size(); ++i) {
    if (!changes(i)) continue;
    const BlockCopy copy = copy_behind(interfaces[i]);
    const std::size_t bytes = operation.handles[i]->bytes();
    if (copy.on_device) {
      device.write(copy.buffer, buffers[i], bytes);
    } else {
      std::memcpy(copy.buffer, buffers[i], bytes);
    }
  }
}

void run_on_device(Operation& operation, void** interfaces, int worker, Device& device) {
  try {
    std::vector<void*> buffers;
    for (std::size_t i = 0; i < operation.handles.size(); ++i) {
      if (const BlockCopy copy = copy_behind(interfaces[i]); copy.on_device)
        buffers.push_back(copy.buffer);
    }
    const bool all_there = buffers.size() == operation.handles.size();
    if (all_there) operation.submitter.run(operation, buffers, worker, &device);
    if (!all_there || device.declined()) run_beside_device(operation, interfaces, worker, device);
    // Another StarPU would wait for ever for work that has failed.
    if (!has_own_starpu) device.wait();
  } catch (const std::bad_alloc&) {
    record_device_fault("get memory on the host", -ENOMEM);
  }
}

}  // namespace

void on_message_end(void* operation) noexcept {
  const std::unique_ptr<Operation> own(static_cast<Operation*>(operation));
  own->submitter.end(*own);
}

TaskMaker::TaskMaker(const Workers& workers, const RuntimeSettings& settings)
    : workers_(workers),
      profiling_(settings.timeline),
      profiled_before_(starpu_profiling_status_get() == STARPU_PROFILING_ENABLE),
      starpu_epoch_(now() - 1e-6 * starpu_timing_now()),
      last_ends_(workers.kinds.size()) {
  const bool has_range = starpu_sched_ctx_max_priority_is_set(current_context()) != 0;
  lowest_priority_ = has_range ? starpu_sched_get_min_priority() : INT_MIN;
  highest_priority_ = has_range ? starpu_sched_get_max_priority() : INT_MAX;
  if (profiling_ && !profiled_before_) starpu_profiling_status_set(STARPU_PROFILING_ENABLE);
}

TaskMaker::~TaskMaker() {
  if (profiling_ && !profiled_before_) starpu_profiling_status_set(STARPU_PROFILING_DISABLE);
}

starpu_task* TaskMaker::make(Operation& operation, const Problem& problem, const Handles& handles,
                             int priority) {
  const Task& task = operation.task;
  const Scalars scalars = problem.scalars;
  const Index supernode = problem.layout.number(task.supernode);
  operation.maker = this;
  if (workers_.need_models) {
    operation.models = &models_for(*task.codelet, scalars);
    operation.cost = flop_weight(scalars) * task_cost(task);
  }
  starpu_task* job = starpu_task_create();
  const Backend* backend = suits_devices(operation) ? &workers_.devices->backend() : nullptr;
  for (std::size_t i = 0; backend != nullptr && i < task.accesses.size(); ++i) {
    if (const Pages* pages = handles.pages_of(task.accesses[i].data, *operation.handles[i]))
      workers_.devices->pin(*pages);
  }
  job->cl = &codelet_for(
      {.ours = task.codelet, .modelled = workers_.need_models, .backend = backend}, run);
  // A model that has written a device off could otherwise never learn better.
  if (backend != nullptr && !std::exchange(device_tried_, true))
    job->where = STARPU_WORKER_TO_MASK(backend->facts.worker_type);
  attach_data(job, operation);
  job->priority = within_range(priority);
  job->flops = flop_weight(scalars) * task.flops;
  job->tag_id = supernode;  // For plug-ins. StarPU ignores it, since `use_tag` is not set.
  job->callback_func = on_end;
  job->cl_arg = job->callback_arg = &operation;
  OfferedTask& offer = operation.offer;
  offer.job = job;
  offer.step = task.codelet->step;
  offer.supernode = supernode;
  offer.priority = job->priority;
  offer.flops = job->flops;
  return job;
}

OfferedTask* TaskMaker::offer_of(starpu_task* job) {
  return job->callback_func == on_end ? &static_cast<Operation*>(job->cl_arg)->offer : nullptr;
}

bool TaskMaker::suits_devices(const Operation& operation) const {
  if (!workers_.devices) return false;
  std::size_t bytes = 0;
  for (const Handle* handle : operation.handles) bytes += handle->bytes();
  return bytes <= workers_.devices->largest_buffer() &&
         suits_device(operation.task, bytes, workers_.devices->room());
}

// Ours are positive, and a run begins with about its highest.
int TaskMaker::within_range(int priority) {
  if (lowest_priority_ <= 0 && highest_priority_ == INT_MAX) return priority;
  highest_seen_ = std::max(highest_seen_, priority);
  const Offset range = Offset{highest_priority_} - lowest_priority_;
  return static_cast<int>(lowest_priority_ + range * priority / highest_seen_);
}

void TaskMaker::run(void** interfaces, void* operation) noexcept {
  STARINV_ASSERT(starpu_combined_worker_get_size() == 1);
  // A host's parallel context need not ask is_one_worker(), and each of its workers comes here.
  if (starpu_combined_worker_get_rank() > 0) return;
  Operation& own = *static_cast<Operation*>(operation);
  const int worker = starpu_worker_get_id();
  const SerialOpenmp no_teams;
  own.execution = {worker, now()};
  const Workers& workers = own.maker->workers_;
  workers.kinds[worker] == Devices::cpu
      ? run_on_cpu(own, interfaces, worker)
      : run_on_device(own, interfaces, worker, *workers.devices->of(worker));
  own.execution.end = now();
}

void TaskMaker::on_end(void* operation) noexcept {
  const std::unique_ptr<Operation> own(static_cast<Operation*>(operation));
  TaskMaker& maker = *own->maker;
  Execution& execution = own->execution;
  const bool on_cpu = maker.workers_.kinds[execution.worker] == Devices::cpu;
  if (!on_cpu) {
    maker.workers_.devices->of(execution.worker)->poll();
    // It has only been queued, behind the one before.
    execution.end = now();
    execution.start =
        std::max(execution.start, std::exchange(maker.last_ends_[execution.worker], execution.end));
  } else if (maker.profiling_) {
    starpu_profiling_task_info& info = *starpu_task_get_current()->profiling_info;
    execution.start = maker.starpu_epoch_ + 1e-6 * starpu_timing_timespec_to_us(&info.start_time);
    execution.end = maker.starpu_epoch_ + 1e-6 * starpu_timing_timespec_to_us(&info.end_time);
  }
  if (own->models != nullptr)
    (on_cpu ? own->models->cpu : own->models->device)
        .learn(own->cost, execution.end - execution.start);
  own->submitter.end(*own);
}

}  // namespace starinv
