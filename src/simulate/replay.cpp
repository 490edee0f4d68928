#include "simulate/replay.hpp"

#include <algorithm>
#include <cstring>

#include "base/fail.hpp"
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
    double waiting_seconds = 0;
  };
  Totals totals;
  std::vector<StepTotal> steps;
  std::vector<WorkerTimes> workers;
  std::vector<Traffic> traffic;
  std::vector<SimulatedEvent> events;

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
    list(events);
  }
};

/// When the last rank is done.
double end_of(const World& world) {
  for (const SimulatedRank* rank : world.ranks) rank->workers().require_none_withheld();
  double end = 0;
  for (int r = 0; r < count(world.ranks); ++r) {
    SimulatedRank& rank = *world.ranks[r];
    if (!rank.finished()) fail(ErrorKind::system, "the simulated rank {} waits for ever", r);
    end = std::max(end, rank.flush());
  }
  return end;
}

Outcome outcome_of(World& world) {
  const double end = end_of(world);
  Outcome outcome{.totals = {end, world.longest_chain}, .events = std::move(world.events)};
  for (const auto& entry : world.steps) outcome.steps.push_back(entry.second);
  for (int r = 0; r < count(world.ranks); ++r) {
    const SimulatedRank& rank = *world.ranks[r];
    const SimulatedWorkers& workers = rank.workers();
    outcome.totals.waiting_seconds += workers.waiting_seconds(end);
    for (int worker = 0; worker < workers.size(); ++worker) {
      outcome.workers.push_back(
          {.rank = r,
           .worker = worker,
           .accelerator = workers.is_accelerator(worker),
           .busy_seconds = workers.busy_seconds(worker),
           .idle_seconds = end - workers.busy_seconds(worker),
           .submit_seconds = rank.submit_seconds(),
           .device = workers.is_accelerator(worker) ? Devices::opencl : Devices::cpu});
    }
    for (const auto& entry : rank.traffic()) {
      outcome.totals.messages += entry.second.messages;
      outcome.totals.bytes_sent += entry.second.bytes;
      if (count(world.ranks) <= most_ranks_with_traffic) outcome.traffic.push_back(entry.second);
    }
  }
  return outcome;
}

Outcome run_ranks(const Workload& workload, const Platform& platform, const KernelTimes& times) {
  const int size = workload.plan.layout.ranks();
  World world{workload, platform, times, open_network(size, platform.cluster)};
  std::deque<SimulatedRank> ranks;
  for (int r = 0; r < size; ++r) {
    SimulatedRank* rank = world.ranks.emplace_back(&ranks.emplace_back(world, r));
    world.network.at(0, [rank] { rank->resume(); });
  }
  world.network.run();
  return outcome_of(world);
}

RunStatistics statistics_of(Outcome outcome) {
  RunStatistics run;
  run.seconds = outcome.totals.seconds;
  run.waiting_seconds = outcome.totals.waiting_seconds;
  run.messages = outcome.totals.messages;
  run.bytes_sent = outcome.totals.bytes_sent;
  for (const StepTotal& step : outcome.steps) {
    run.tasks[step.codelet->step] += step.tasks;
    run.tasks_by_device["cpu"] += step.tasks - step.offloaded;
    if (step.offloaded > 0) run.tasks_by_device["opencl"] += step.offloaded;
    run.step_seconds[step.codelet->step] += step.seconds;
  }
  for (const WorkerTimes& worker : outcome.workers)
    run.submit_seconds = std::max(run.submit_seconds, worker.submit_seconds);
  run.workers = std::move(outcome.workers);
  run.traffic = std::move(outcome.traffic);
  std::ranges::stable_sort(outcome.events, {}, &SimulatedEvent::start);
  for (const SimulatedEvent& event : outcome.events) {
    run.events.push_back(
        {event.codelet->step, event.supernode, event.rank, event.worker, event.start, event.end});
  }
  return run;
}

}  // namespace

Replayed replay(const Workload& workload, const Platform& platform, const KernelTimes& times) {
  const std::string bytes = in_child_process([&] {
    std::string packed;
    run_ranks(workload, platform, times).copy_by([&](const void* data, std::size_t size) {
      packed.append(static_cast<const char*>(data), size);
    });
    return packed;
  });
  Outcome outcome;
  const char* next = bytes.data();
  outcome.copy_by([&](void* data, std::size_t size) {
    std::memcpy(data, std::exchange(next, next + size), size);
  });
  const double longest_chain = outcome.totals.longest_chain;
  Replayed replayed{statistics_of(std::move(outcome)), longest_chain};
  if (platform.engine == Engine::starpu) replayed.statistics.scheduler = platform.policy->name;
  return replayed;
}

}  // namespace starinv
