// A whole job, put together from replays. As in a real one, the ranks meet between two of them.
#pragma once

#include <string>

#include "layout/plan.hpp"
#include "simulate/replay.hpp"

namespace starinv {

/// The platform that the options ask for. Fails for a policy that the simulator cannot run. Local.
Platform platform_for(const Options& options, const Cluster& cluster);

/// The matrices that are factorized and inverted, by groups of ranks with the grid of the plan.
struct SimulatedJob {
  const Plan& plan;
  Offset nnz;  ///< In both triangles of each.
  Scalars scalars;
  Symmetry symmetry;
  Phases phases;
  int matrices = 1;
  int groups = 1;
  int at_once = 1;  ///< In each group.
};

/// Fills in all but the analysis and the time of a density. Local.
Simulation simulate_job(const SimulatedJob& job, const Platform& platform);

}  // namespace starinv
