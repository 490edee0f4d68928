#include "simulate/job.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "base/fail.hpp"
#include "runtime/statistics/tally.hpp"
#include "schedulers/own_policies.hpp"
#include "schedulers/policies.hpp"
#include "schedulers/watchdog.hpp"
#include "simulate/loading.hpp"

namespace starinv {
namespace {

const PolicyEntry* model_of(std::string_view name) {
  const auto models = policy_models();
  const auto found = std::ranges::find(models, name, &PolicyEntry::name);
  return found == models.end() ? nullptr : &*found;
}

/// The runs of one phase. Those with the same number of lanes are alike, and are replayed once.
class PhaseRuns {
 public:
  PhaseRuns(const Workload& workload, Platform platform)
      : workload_(workload), platform_(std::move(platform)), times_(workload, platform_.cluster) {}

  const KernelTimes& times() const { return times_; }

  /// Adds to `sum` a run that starts at `clock`, and advances that. Returns its longest chain.
  double add(int lanes, double& clock, RunStatistics& sum) {
    workload_.lanes = lanes;
    if (!replayed_.contains(lanes)) replayed_[lanes] = replay(workload_, platform_, times_);
    RunStatistics run = replayed_[lanes].statistics;
    for (TaskEvent& event : run.events) {
      event.start += clock;
      event.end += clock;
    }
    const Structure& structure = workload_.plan.structure();
    const bool inversion = workload_.phase == Phase::inversion;
    run.flops = (inversion ? structure.invert_flops() : structure.factor_flops()) * lanes *
                flop_weight(workload_.scalars) * sides_of(workload_.symmetry);
    clock += run.seconds;
    accumulate(sum, run);
    return replayed_[lanes].longest_chain;
  }

 private:
  Workload workload_;
  Platform platform_;
  KernelTimes times_;
  std::map<int, Replayed> replayed_;
};

/// The factorization is StarPU's under either engine.
class Factorizations {
 public:
  Factorizations(const SimulatedJob& job, const Platform& platform)
      : workload_{job.plan, Phase::factorization, job.scalars, job.symmetry},
        runs_(workload_, under_starpu(platform)),
        loading_(workload_, job.nnz, platform.cluster, runs_.times().memory()) {}

  void add(int lanes, double& clock, FactorStatistics& sum) {
    const double loading = lanes * loading_.seconds(clock == 0 ? PageAge::fresh : PageAge::reused);
    clock += loading;
    sum.seconds += loading;
    runs_.add(lanes, clock, sum);
    sum.factorizer = workload_.symmetry == Symmetry::general ? Factorizer::lu : Factorizer::ldlt;
    sum.factor_nnz = workload_.plan.structure().factor_nnz();
  }

 private:
  static Platform under_starpu(Platform platform) {
    platform.engine = Engine::starpu;
    return platform;
  }

  Workload workload_;
  PhaseRuns runs_;
  LoadingTime loading_;
};

class Groups {
 public:
  Groups(const SimulatedJob& job, const Platform& platform)
      : at_once_(job.at_once),
        hand_coded_(platform.engine == Engine::mpi),
        inversions_({job.plan, Phase::inversion, job.scalars, job.symmetry}, inverting(platform)) {
    if (job.phases == Phases::all) factorizations_.emplace(job, platform);
  }

  /// Of a group that has this many matrices.
  Simulation simulate(int matrices) {
    Simulation group;
    Bounds& bounds = group.bounds;
    double clock = 0;
    for (int done = 0; done < matrices; done += at_once_) {
      const int batch = std::min(at_once_, matrices - done);
      if (factorizations_) factorizations_->add(batch, clock, group.factorization);
      const int lanes = hand_coded_ ? 1 : batch;
      for (int inverted = 0; inverted < batch; inverted += lanes)
        bounds.critical_path_seconds += inversions_.add(lanes, clock, group.inversion);
    }
    for (const auto& step : group.inversion.step_seconds) bounds.work_seconds += step.second;
    bounds.lower_bound_seconds = std::max(bounds.critical_path_seconds,
                                          bounds.work_seconds / count(group.inversion.workers));
    return group;
  }

 private:
  /// The hand-coded engine takes its tasks by priority alone.
  static Platform inverting(Platform platform) {
    if (platform.engine == Engine::mpi) platform.policy = model_of("prio");
    return platform;
  }

  int at_once_;
  bool hand_coded_;
  PhaseRuns inversions_;
  std::optional<Factorizations> factorizations_;
};

/// What a run adds to the figures of another that goes on beside it.
RunStatistics counts_of(const RunStatistics& run) {
  return {.flops = run.flops,
          .tasks = run.tasks,
          .tasks_by_device = run.tasks_by_device,
          .step_seconds = run.step_seconds,
          .messages = run.messages,
          .bytes_sent = run.bytes_sent};
}

}  // namespace

Platform platform_for(const Options& options, const Cluster& cluster) {
  stall_seconds();  // Refuses a bad value before any work is done.
  const std::string name = choose_policy(
      options.scheduler, cluster.gpus > 0 ? Hardware::with_accelerators : Hardware::cpus);
  const FoundPolicy found = find_policy(name);
  const PolicyEntry* policy = found.portable != nullptr ? found.portable : model_of(name);
  if (policy != nullptr) return {cluster, options.engine, policy, name, options.timeline};
  std::string models;
  for (const PolicyEntry& model : policy_models()) models += fmt::format("{}, ", model.name);
  fail(ErrorKind::input,
       "the scheduler '{}' runs only under StarPU; the simulator takes {}, {}, models of {}or a "
       "plug-in that is written against starinv/policy.hpp",
       name, locality_policy.name, hybrid_policy.name, models);
}

// The groups never meet, and the first has the most matrices, so the job lasts as long as it does.
Simulation simulate_job(const SimulatedJob& job, const Platform& platform) {
  Groups groups(job, platform);
  const int most = (job.matrices - 1) / job.groups + 1;
  const int full_groups = job.matrices - (most - 1) * job.groups;
  Simulation simulation = groups.simulate(most);
  const auto add_groups = [&](int copies, const Simulation& group) {
    const RunStatistics factorization = counts_of(group.factorization);
    const RunStatistics inversion = counts_of(group.inversion);
    for (int copy = 0; copy < copies; ++copy) {
      accumulate(simulation.factorization, factorization);
      accumulate(simulation.inversion, inversion);
    }
  };
  add_groups(full_groups - 1, simulation);
  if (most > 1 && full_groups < job.groups)
    add_groups(job.groups - full_groups, groups.simulate(most - 1));
  simulation.scheduler_is_model = platform.policy == model_of(platform.scheduler);
  return simulation;
}

}  // namespace starinv
