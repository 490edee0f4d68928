#pragma once

#include <map>
#include <vector>

#include "simulate/kernel_times.hpp"
#include "simulate/network.hpp"
#include "simulate/replay.hpp"

namespace starinv {

class SimulatedRank;

struct StepTotal {
  const Codelet* codelet = nullptr;
  Offset tasks = 0;
  Offset offloaded = 0;
  double seconds = 0;
};

struct SimulatedEvent {
  const Codelet* codelet;
  Index supernode;
  int rank;
  int worker;
  double start;
  double end;
};

/// What the ranks of one replay share.
struct World {
  const Workload& workload;
  const Platform& platform;
  const KernelTimes& times;
  Network& network;
  std::vector<SimulatedRank*> ranks;

  std::map<const Codelet*, StepTotal> steps;
  std::vector<SimulatedEvent> events;
  double longest_chain = 0;

  bool hand_coded() const { return platform.engine == Engine::mpi; }
  int accelerators() const { return hand_coded() ? 0 : platform.cluster.gpus; }
  /// What the engine spends on one task or message.
  double submit_seconds() const {
    return hand_coded() ? platform.cluster.mpi_submit_seconds : platform.cluster.submit_seconds;
  }
};

}  // namespace starinv
