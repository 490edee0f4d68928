#pragma once

struct starpu_sched_policy;

namespace starinv {

/// Our StarPU policy. It always runs a task of the highest priority; among those a worker prefers
/// what it made ready itself, whose data is still in its cache. For CPU workers alone.
starpu_sched_policy& locality_policy();

}  // namespace starinv
