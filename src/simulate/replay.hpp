#pragma once

#include "layout/plan.hpp"
#include "starinv/simulate.hpp"

namespace starinv {

/// Simulates the inversion on all ranks of the plan, and fills in all but the analysis. Local.
Simulation replay(const Plan& plan, const SimulationOptions& options);

}  // namespace starinv
