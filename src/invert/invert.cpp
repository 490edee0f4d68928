#include "invert/invert.hpp"

#include "base/clock.hpp"
#include "invert/mpi/engine.hpp"
#include "invert/steps.hpp"
#include "runtime/tally.hpp"

namespace starinv {
namespace {

/// The matrices take turns stage by stage.
void submit_in_turns(std::span<const Graph> graphs, std::span<const Schedule* const> schedules) {
  bool more = true;
  for (Index stage = 0; std::exchange(more, false); ++stage) {
    for (const Graph& graph : graphs) {
      if (stage >= count(schedules[graph.lane]->stages)) continue;
      submit_inversion_stage(graph, *schedules[graph.lane], stage);
      more = true;
    }
  }
}

template <class T>
void invert_in_one_run(std::span<const std::shared_ptr<FactorState<T>>> batch) {
  const Stopwatch watch;
  AnalysisState& analysis = *batch[0]->analysis;
  std::vector<Problem> problems;
  std::vector<const Schedule*> schedules;
  double flops = 0;
  for (const auto& state : batch) {
    problems.push_back(state->problem());
    schedules.push_back(&state->plan->schedule);
    flops += state->input->sides() * state->plan->structure().invert_flops();
  }
  const FlopProgress progress = analysis.progress("inverting", flops);
  RunStatistics& statistics = batch[0]->invert_statistics;
  if (analysis.options().engine == Engine::mpi) {
    statistics = invert_by_mpi(analysis.machine, problems[0], *schedules[0], progress);
  } else {
    statistics = run_tasks(
        analysis.machine, problems,
        [&](std::span<const Graph> graphs) { submit_in_turns(graphs, schedules); }, progress);
  }
  statistics.seconds = watch.seconds();
  combine(statistics, analysis.comm());
  for (const auto& state : batch)
    state->invert_statistics.flops = state->flop_factor() * state->plan->structure().invert_flops();
}

}  // namespace

template <class T>
void invert(std::span<const std::shared_ptr<FactorState<T>>> batch) {
  if (batch[0]->analysis->options().engine != Engine::mpi) return invert_in_one_run(batch);
  for (const auto& state : batch) invert_in_one_run<T>({&state, 1});
}

template void invert(std::span<const std::shared_ptr<FactorState<double>>>);
template void invert(std::span<const std::shared_ptr<FactorState<Complex>>>);

}  // namespace starinv
