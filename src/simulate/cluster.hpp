#pragma once

#include "starinv/simulate.hpp"

namespace starinv {

/// Fails for a figure that is out of its range, and names it.
void validate_cluster(const Cluster& cluster);

}  // namespace starinv
