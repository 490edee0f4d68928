// StarPU's idle workers spin. Here they sleep, whatever the policy.
#pragma once

struct starpu_sched_policy;

namespace starinv {

/// The same policy, but a worker that gets no task sleeps until one is pushed. Valid until the next
/// call.
///
/// One rule serves all policies. A new task wakes one worker. If the policy gives that one nothing
/// although it holds tasks, they may be meant for others, so all are woken.
starpu_sched_policy& with_naps(const starpu_sched_policy& policy);

/// The time that all workers together have slept so far.
double slept_seconds();

/// StarPU moves data, and stops workers, only between two naps. They are short while this lives,
/// and afterwards grow until the workers take no measurable time.
class ShortNaps {
 public:
  ShortNaps();
  ShortNaps(const ShortNaps&) = delete;
  ShortNaps& operator=(const ShortNaps&) = delete;
  ~ShortNaps();
};

/// While this lives, one of the idle workers stays awake, or nearly so, to look for messages.
class Watchman {
 public:
  Watchman();
  Watchman(const Watchman&) = delete;
  Watchman& operator=(const Watchman&) = delete;
  ~Watchman();
};

}  // namespace starinv
