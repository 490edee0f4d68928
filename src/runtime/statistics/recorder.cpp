#include "runtime/statistics/recorder.hpp"

#include <algorithm>

#include "base/scalar.hpp"
#include "kernels/product/versions.hpp"

namespace starinv {

Recorder::Recorder(const std::vector<Devices>& workers, const RuntimeSettings& settings)
    : timeline_(settings.timeline), tasks_by_worker_(workers.size(), 0) {
  for (const Devices kind : workers) {
    statistics_.workers.push_back({.worker = count(statistics_.workers),
                                   .accelerator = kind != Devices::cpu,
                                   .device = kind});
  }
}

void Recorder::ran(const char* step, Index supernode, const Execution& execution) {
  const double seconds = execution.end - execution.start;
  Step& sums = steps_[step];
  ++sums.tasks;
  sums.seconds += seconds;
  ++tasks_by_worker_[execution.worker];
  statistics_.workers[execution.worker].busy_seconds += seconds;
  if (!timeline_) return;
  statistics_.events.push_back(
      {step, supernode, 0, execution.worker, execution.start, execution.end});
}

void Recorder::sent(int to, Offset bytes) {
  Traffic& traffic = traffic_[to];
  traffic.to = to;
  ++traffic.messages;
  traffic.bytes += bytes;
}

RunStatistics Recorder::finish(double submit_seconds, const Comm& comm) {
  const Stopwatch early;
  comm.agree();
  waited(early.seconds() * count(statistics_.workers));
  statistics_.submit_seconds = submit_seconds;
  statistics_.kernel = chosen_kernel().name;
  for (const auto& [name, step] : steps_) {
    statistics_.tasks[name] += step.tasks;
    statistics_.step_seconds[name] += step.seconds;
  }
  const double seconds = watch_.seconds();
  for (WorkerTimes& worker : statistics_.workers) {
    worker.idle_seconds = std::max(0.0, seconds - worker.busy_seconds);
    worker.submit_seconds = submit_seconds;
    statistics_.tasks_by_device[worker.device_name()] += tasks_by_worker_[worker.worker];
  }
  for (const auto& entry : traffic_) {
    statistics_.traffic.push_back(entry.second);
    statistics_.messages += entry.second.messages;
    statistics_.bytes_sent += entry.second.bytes;
  }
  return std::move(statistics_);
}

}  // namespace starinv
