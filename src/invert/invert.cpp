#include "invert/invert.hpp"

#include "base/clock.hpp"
#include "invert/mpi/engine.hpp"
#include "invert/steps.hpp"
#include "runtime/tally.hpp"

namespace starinv {

template <class T>
void invert(FactorState<T>& state) {
  const Stopwatch watch;
  AnalysisState& analysis = *state.analysis;
  const double flops = state.plan->structure().invert_flops();
  const FlopProgress progress = analysis.progress("inverting", state.input->sides() * flops);
  RunStatistics& statistics = state.invert_statistics;
  const Problem problem = state.problem();
  if (analysis.options().engine == Engine::mpi) {
    statistics = invert_by_mpi(analysis.machine, problem, state.plan->schedule, progress);
  } else {
    statistics = run_tasks(
        analysis.machine, {&problem, 1},
        [&](std::span<const Graph> graphs) { submit_inversion(graphs[0], state.plan->schedule); },
        progress);
  }
  statistics.flops = state.flop_factor() * flops;
  statistics.seconds = watch.seconds();
  combine(statistics, state.comm());
}

template void invert(FactorState<double>&);
template void invert(FactorState<Complex>&);

}  // namespace starinv
