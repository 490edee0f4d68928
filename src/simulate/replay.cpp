#include "simulate/replay.hpp"

#include <cstring>

#include "base/fail.hpp"
#include "schedulers/policies.hpp"
#include "simulate/child.hpp"
#include "simulate/rank.hpp"

namespace starinv {
namespace {

constexpr int most_ranks_with_traffic = 256;

/// What comes back from the child. Being a fork, it has its codelets at our addresses.
struct Outcome {
  struct Totals {
    double seconds = 0;
    double longest_chain = 0;
    Offset messages = 0;
    Offset bytes_sent = 0;
  };
  Totals totals;
  std::vector<StepTotal> steps;
  std::vector<WorkerTimes> workers;
  std::vector<Traffic> traffic;

  /// Calls copy(address, bytes) on all of it, each size before its items.
  template <class Copy>
  void copy_by(Copy copy) {
    const auto list = [&](auto& items) {
      std::size_t size = items.size();
      copy(&size, sizeof size);
      items.resize(size);
      if (size > 0) copy(items.data(), size * sizeof items[0]);
    };
    copy(&totals, sizeof totals);
    list(steps);
    list(workers);
    list(traffic);
  }
};

Outcome outcome_of(const World& world) {
  Outcome outcome{{world.last_end, world.longest_chain}};
  for (const auto& entry : world.steps) outcome.steps.push_back(entry.second);
  for (int r = 0; r < count(world.ranks); ++r) {
    const SimulatedRank& rank = *world.ranks[r];
    if (!rank.finished()) fail(ErrorKind::system, "the simulated rank {} waits for ever", r);
    for (int worker = 0; worker < count(rank.busy_seconds()); ++worker) {
      const double busy = rank.busy_seconds()[worker];
      outcome.workers.push_back({.rank = r,
                                 .worker = worker,
                                 .busy_seconds = busy,
                                 .idle_seconds = world.last_end - busy,
                                 .submit_seconds = rank.submit_seconds()});
    }
    for (const auto& entry : rank.traffic()) {
      outcome.totals.messages += entry.second.messages;
      outcome.totals.bytes_sent += entry.second.bytes;
      if (count(world.ranks) <= most_ranks_with_traffic) outcome.traffic.push_back(entry.second);
    }
  }
  return outcome;
}

Outcome run_ranks(const Plan& plan, const SimulationOptions& options, const KernelTimes& times) {
  World world{plan, options, times, open_network(plan.layout.ranks(), options.cluster)};
  std::deque<SimulatedRank> ranks;
  for (int r = 0; r < plan.layout.ranks(); ++r) {
    SimulatedRank* rank = world.ranks.emplace_back(&ranks.emplace_back(world, r));
    world.network.at(0, [rank] { rank->resume(); });
  }
  world.network.run();
  return outcome_of(world);
}

Simulation simulation_of(Outcome outcome) {
  Simulation simulation;
  RunStatistics& run = simulation.inversion;
  Bounds& bounds = simulation.bounds;
  run.scheduler = own_policy_name;
  run.seconds = outcome.totals.seconds;
  run.messages = outcome.totals.messages;
  run.bytes_sent = outcome.totals.bytes_sent;
  for (const StepTotal& step : outcome.steps) {
    run.tasks[step.codelet->step] += step.tasks;
    run.tasks_by_device["cpu"] += step.tasks;
    run.step_seconds[step.codelet->step] += step.seconds;
    bounds.work_seconds += step.seconds;
  }
  for (const WorkerTimes& worker : outcome.workers)
    run.submit_seconds = std::max(run.submit_seconds, worker.submit_seconds);
  bounds.critical_path_seconds = outcome.totals.longest_chain;
  bounds.lower_bound_seconds =
      std::max(bounds.critical_path_seconds, bounds.work_seconds / count(outcome.workers));
  run.workers = std::move(outcome.workers);
  run.traffic = std::move(outcome.traffic);
  return simulation;
}

}  // namespace

Simulation replay(const Plan& plan, const SimulationOptions& options) {
  const KernelTimes times(plan, options);
  const std::string bytes = in_child_process([&] {
    std::string packed;
    run_ranks(plan, options, times).copy_by([&](const void* data, std::size_t size) {
      packed.append(static_cast<const char*>(data), size);
    });
    return packed;
  });
  Outcome outcome;
  const char* next = bytes.data();
  outcome.copy_by([&](void* data, std::size_t size) {
    std::memcpy(data, std::exchange(next, next + size), size);
  });
  return simulation_of(std::move(outcome));
}

}  // namespace starinv
