// The policies that a user can name: ours, StarPU's own, and plug-ins.
#pragma once

#include <string>
#include <vector>

#include "starinv/policy.hpp"
#include "starinv/scheduling.hpp"

struct starpu_sched_policy;

namespace starinv {

/// Ours, then those of StarPU that can run our graphs.
std::vector<Scheduler> list_policies();

/// Just one of the two pointers is set.
struct FoundPolicy {
  const PolicyEntry* portable = nullptr;
  const starpu_sched_policy* native = nullptr;
  bool plugin = false;
};

/// By a listed name or the path of a plug-in, which stays loaded. Fails for any other.
FoundPolicy find_policy(const std::string& name);

enum class Hardware { cpus, with_accelerators };

/// What STARPU_SCHED names, if anything.
std::string policy_in_environment();

/// The name of the policy to run: the option's, or else that in STARPU_SCHED, or else the default.
/// Fails unless it can run on such workers.
std::string choose_policy(const std::string& option, Hardware hardware);

}  // namespace starinv
