// StarPU's idle workers spin. Here they sleep, whatever the policy.
#pragma once

struct starpu_sched_policy;

namespace starinv {

/// Whom a new task wakes. `one` is enough where every worker can pop every task.
enum class Wake { one, all };

/// The same policy, but a worker that gets no task sleeps until one is pushed. Valid until the next
/// call.
starpu_sched_policy& with_naps(const starpu_sched_policy& policy, Wake wake);

/// StarPU moves data, and stops workers, only between two naps. They are short while this lives,
/// and afterwards grow until the workers take no measurable time.
class ShortNaps {
 public:
  ShortNaps();
  ShortNaps(const ShortNaps&) = delete;
  ShortNaps& operator=(const ShortNaps&) = delete;
  ~ShortNaps();
};

}  // namespace starinv
