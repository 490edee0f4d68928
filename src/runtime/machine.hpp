// What a run may use on one rank, whichever engine it takes.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "base/comm.hpp"
#include "base/pool.hpp"
#include "starinv/options.hpp"

namespace starinv {

struct RuntimeSettings {
  int workers = 1;
  std::vector<int> processors;  ///< As in a Placement; empty to leave the workers unbound.
  std::string scheduler;        ///< Empty for our own.

  Devices devices = Devices::cpu;
  bool timeline = false;
  bool has_spare_core = false;     ///< One of the rank's share, which no worker takes.
  bool has_chosen_policy = false;  ///< By `scheduler` or the environment.
};

struct Machine {
  Comm comm;
  RuntimeSettings settings;
  Workspace workspace;
};

/// Takes the flops that this rank has done so far, counted as if the scalars were real.
using FlopProgress = std::function<void(double)>;

}  // namespace starinv
