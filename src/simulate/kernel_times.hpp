#pragma once

#include <map>

#include "codelets/task.hpp"
#include "layout/plan.hpp"
#include "starinv/simulate.hpp"

namespace starinv {

/// How long the tasks of a plan last on one worker.
///
/// A task's work is in flops at the dgemm rate. Unless the cluster fixes that rate, a sample of the
/// plan's own tasks is run here on blank data, to find it for each step and power of four of work.
class KernelTimes {
 public:
  KernelTimes(const Plan& plan, const SimulationOptions& options);

  double seconds(const Task& task) const;

 private:
  class Sampler;
  double work(const Task& task) const;

  template <class T>
  void calibrate(const Plan& plan);

  const Layout& layout_;
  SimulationOptions options_;
  std::map<const Codelet*, std::map<int, double>> seconds_per_work_;
  double usual_seconds_per_work_ = 0;  ///< For a step that was not sampled.
};

}  // namespace starinv
