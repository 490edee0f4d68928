// The policies that are written against starinv/policy.hpp.
#pragma once

#include <span>

#include "starinv/policy.hpp"

namespace starinv {

/// Always a task of the highest priority; among those a worker prefers what it made ready itself,
/// whose data is still in its cache. For CPU workers alone.
extern const PolicyEntry locality_policy;

/// Accelerators take the tasks that they speed up most, and CPU workers the others.
extern const PolicyEntry hybrid_policy;

/// What stands in for some of StarPU's policies in the simulator, under their names.
std::span<const PolicyEntry> policy_models();

}  // namespace starinv
