#include "runtime/starpu/policy_adapter.hpp"

#include <climits>
#include <cmath>
#include <map>
#include <mutex>

#include "base/clock.hpp"
#include "runtime/starpu/task_maker.hpp"

namespace starinv {
namespace {

class Adapter final : public WorkerSet {
 public:
  const PolicyEntry* entry = nullptr;
  starpu_sched_policy fields{};

  std::mutex mutex;  ///< Guards all below.
  std::unique_ptr<Policy> policy;
  /// The tasks of a caller who has joined our StarPU, by priority. They go before ours.
  std::multimap<int, starpu_task*, std::greater<>> foreign;

  int size() const override { return static_cast<int>(starpu_worker_get_count()); }
  bool is_accelerator(int worker) const override {
    return starpu_worker_get_type(worker) != STARPU_CPU_WORKER;
  }
  double now() const override { return starinv::now(); }
};

/// Never destroyed: workers may still ask for tasks while the process exits.
Adapter& adapter() {
  static Adapter& state = *new Adapter;
  return state;
}

void start_policy(unsigned context) {
  starpu_sched_ctx_set_min_priority(context, INT_MIN);
  starpu_sched_ctx_set_max_priority(context, INT_MAX);
  adapter().policy = adapter().entry->make(adapter());
}

void stop(unsigned /*context*/) { adapter().policy.reset(); }

int push(starpu_task* job) {
  Adapter& state = adapter();
  OfferedTask* task = TaskMaker::offer_of(job);
  if (task != nullptr) task->origin = starpu_worker_get_id();
  const std::lock_guard lock(state.mutex);
  starpu_push_task_end(job);
  if (task != nullptr) {
    state.policy->push(*task);
  } else {
    state.foreign.emplace(job->priority, job);
  }
  return 0;
}

starpu_task* pop(unsigned /*context*/) {
  Adapter& state = adapter();
  const int worker = starpu_worker_get_id();
  const std::lock_guard lock(state.mutex);
  for (auto at = state.foreign.begin(); at != state.foreign.end(); ++at) {
    if (starpu_worker_can_execute_task(worker, at->second, 0) != 0)
      return state.foreign.extract(at).mapped();
  }
  const ReadyTask* task = state.policy->pop(worker);
  return task == nullptr ? nullptr : static_cast<const OfferedTask*>(task)->job;
}

}  // namespace

bool OfferedTask::runs_on(int worker) const {
  return starpu_worker_can_execute_task(worker, job, 0) != 0;
}

double OfferedTask::seconds_on(int worker) const {
  if (!runs_on(worker)) return HUGE_VAL;
  return 1e-6 * starpu_task_expected_length(
                    job, starpu_worker_get_perf_archtype(worker, job->sched_ctx), 0);
}

std::size_t OfferedTask::missing_bytes(int worker) const {
  const unsigned node = starpu_worker_get_memory_node(worker);
  std::size_t bytes = 0;
  for (int i = 0; i < job->nbuffers; ++i) {
    starpu_data_handle_t handle = STARPU_TASK_GET_HANDLE(job, i);
    const bool read = (STARPU_TASK_GET_MODE(job, i) & STARPU_R) != 0;
    if (read && starpu_data_is_on_node(handle, node) == 0) bytes += starpu_data_get_size(handle);
  }
  return bytes;
}

double OfferedTask::transfer_seconds(int worker) const {
  return 1e-6 * starpu_task_expected_data_transfer_time(starpu_worker_get_memory_node(worker), job);
}

void OfferedTask::prefetch(int worker) {
  if (job->prefetched == 0 && runs_on(worker)) starpu_prefetch_task_input_for(job, worker);
}

const starpu_sched_policy& adapted(const PolicyEntry& entry) {
  Adapter& state = adapter();
  state.entry = &entry;
  state.fields.init_sched = start_policy;
  state.fields.deinit_sched = stop;
  state.fields.push_task = push;
  state.fields.pop_task = pop;
  state.fields.policy_name = state.fields.policy_description = entry.name;
  state.fields.worker_type = STARPU_WORKER_LIST;
  return state.fields;
}

}  // namespace starinv
