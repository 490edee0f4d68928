// The StarPU policies that a user can name: ours, StarPU's own, and plug-ins.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "starinv/scheduling.hpp"

struct starpu_sched_policy;

namespace starinv {

inline constexpr std::string_view own_policy_name = "locality";

/// Ours, then those of StarPU that can run our graphs.
std::vector<Scheduler> list_policies();

/// By a listed name or the path of a plug-in, which stays loaded. Fails for any other.
const starpu_sched_policy& find_policy(const std::string& name);

}  // namespace starinv
