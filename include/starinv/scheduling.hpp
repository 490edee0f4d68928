/// @file
/// For experiments with scheduling: the policies on offer, and how short a run could have been.
#pragma once

#include <string>
#include <vector>

#include "starinv/solver.hpp"

namespace starinv {

struct Scheduler {
  std::string name;
  std::string description;
};

/// The names that Options::scheduler takes, the default first. Local.
///
/// It also takes the path of a shared library that has a policy of starinv/policy.hpp, or else
/// exports `extern "C" starpu_sched_policy* starinv_scheduler()`.
STARINV_API std::vector<Scheduler> schedulers();

/// A task is taken to last its share of its step's measured time, and messages to take none.
struct Bounds {
  double work_seconds = 0;           ///< Inside all tasks.
  double critical_path_seconds = 0;  ///< The longest chain of dependent tasks, across the ranks.
  double lower_bound_seconds = 0;    ///< max(critical path, work / workers)
};

/// Of the inversion that gave this result. Collective; it walks the task graph twice.
template <class T>
STARINV_API Bounds inversion_bounds(const SelectedInverse<T>& inverse);

}  // namespace starinv
