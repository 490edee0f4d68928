// What a run asks of StarPU.
#pragma once

#include <string>
#include <vector>

#include "base/comm.hpp"
#include "starinv/options.hpp"

namespace starinv {

struct RuntimeSettings {
  int workers = 1;
  std::vector<int> processors;  ///< One for each worker; empty to leave them unbound.
  std::string scheduler;        ///< Empty for our own.

  Devices devices = Devices::cpu;
  bool timeline = false;

  bool operator==(const RuntimeSettings&) const = default;
};

/// The most CPU workers that this build of StarPU runs in a process.
int starpu_worker_cap();

}  // namespace starinv
