// Runs a policy of starinv/policy.hpp under StarPU.
#pragma once

#include <starpu.h>

#include "starinv/policy.hpp"

namespace starinv {

/// One of our StarPU tasks, as such a policy sees it.
class OfferedTask final : public ReadyTask {
 public:
  starpu_task* job = nullptr;

  bool runs_on(int worker) const override;
  double seconds_on(int worker) const override;
  std::size_t missing_bytes(int worker) const override;
  double transfer_seconds(int worker) const override;
  void prefetch(int worker) override;
};

/// Valid until the next call. The policy's exceptions pass through it, for the watchdog to catch.
const starpu_sched_policy& adapted(const PolicyEntry& entry);

}  // namespace starinv
