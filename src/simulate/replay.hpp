#pragma once

#include <string>

#include "simulate/kernel_times.hpp"
#include "starinv/policy.hpp"
#include "starinv/simulate.hpp"

namespace starinv {

/// What a workload runs on.
struct Platform {
  Cluster cluster;
  Engine engine;
  const PolicyEntry* policy;
  std::string scheduler;  ///< The name or path by which the policy was chosen.
  bool timeline = false;
};

struct Replayed {
  RunStatistics statistics;  ///< Without the flops. Its events start at time 0.
  double longest_chain = 0;
};

/// Simulates one run on all ranks of the plan. Local.
Replayed replay(const Workload& workload, const Platform& platform, const KernelTimes& times);

}  // namespace starinv
