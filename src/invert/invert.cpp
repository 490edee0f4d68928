#include "invert/invert.hpp"

#include "base/clock.hpp"
#include "invert/mpi/engine.hpp"
#include "invert/steps.hpp"
#include "runtime/starpu/task_runner.hpp"
#include "runtime/statistics/critical_path.hpp"
#include "runtime/statistics/tally.hpp"

namespace starinv {
namespace {

/// The matrices take turns stage by stage.
void submit_in_turns(std::span<const TaskGraph> graphs,
                     std::span<const Schedule* const> schedules) {
  Index stages = 0;
  for (const Schedule* schedule : schedules) stages = std::max(stages, count(schedule->stages));
  for (Index stage = 0; stage < stages; ++stage) {
    for (const TaskGraph& graph : graphs) {
      const Schedule& schedule = *schedules[graph.lane];
      if (stage < count(schedule.stages)) submit_inversion_stage(graph, schedule, stage);
    }
  }
}

template <class T>
void invert_in_one_run(std::span<InverseState<T>> batch) {
  const Stopwatch watch;
  AnalysisState& analysis = *batch[0].analysis;
  std::vector<Problem> problems;
  std::vector<const Schedule*> schedules;
  double flops = 0;
  for (InverseState<T>& state : batch) {
    problems.push_back(state.problem());
    schedules.push_back(&state.schedule());
    flops += state.flops();
  }
  const FlopProgress progress = analysis.progress("inverting", flops);
  RunStatistics& statistics = batch[0].statistics;
  if (analysis.options().engine == Engine::mpi) {
    statistics = invert_by_mpi(analysis.machine, problems[0], *schedules[0], progress);
  } else {
    statistics = run_tasks(
        analysis.machine, problems,
        [&](std::span<const TaskGraph> graphs) { submit_in_turns(graphs, schedules); }, progress);
  }
  // Mirrors and halos make room for the messages of the check and the extraction.
  if (analysis.comm().size() > 1) analysis.machine.workspace.pool.shrink();
  statistics.seconds = watch.seconds();
  combine(statistics, analysis.comm());
  for (InverseState<T>& state : batch)
    state.statistics.flops = flop_weight(scalars_of<T>) * state.flops();
}

}  // namespace

template <class T>
void invert(std::span<InverseState<T>> batch) {
  if (batch[0].analysis->options().engine != Engine::mpi) return invert_in_one_run(batch);
  for (InverseState<T>& state : batch) invert_in_one_run<T>({&state, 1});
}

Bounds bounds_of(const InversionRecord& run, const Comm& comm) {
  const auto describe = [&](Sink& sink) {
    submit_inversion({sink, run.plan->layout, comm.rank(), run.symmetry},
                     run.paths ? run.paths->schedule : run.plan->schedule);
  };
  return find_bounds(describe, run.statistics, comm);
}

STARINV_INSTANTIATE(invert);

}  // namespace starinv
