#pragma once

#include <map>

#include "codelets/task.hpp"
#include "simulate/memory_times.hpp"
#include "simulate/workload.hpp"
#include "starinv/simulate.hpp"

namespace starinv {

/// How long the tasks of a workload last on one CPU worker.
///
/// A task's work is in flops at the dgemm rate. Unless the cluster fixes that rate, a sample of the
/// workload's own tasks is run here on blank data, to find it for each step and power of four of
/// work.
class KernelTimes {
 public:
  KernelTimes(const Workload& workload, const Cluster& cluster);

  double work(const Task& task) const;
  double seconds(const Task& task) const;
  /// Zero if the cluster fixes the rate.
  const MemoryTimes& memory() const { return memory_; }

 private:
  class Sampler;

  template <class T>
  void calibrate();

  Workload workload_;
  const Layout& layout_;
  MemoryTimes memory_;
  std::map<const Codelet*, std::map<int, double>> seconds_per_work_;
  double usual_seconds_per_work_ = 0;  ///< For a step that was not sampled.
};

}  // namespace starinv
