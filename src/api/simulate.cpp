#include "starinv/simulate.hpp"

#include "api/call.hpp"
#include "base/clock.hpp"
#include "base/fail.hpp"
#include "density/analyses.hpp"
#include "density/batch_size.hpp"
#include "options/validate.hpp"
#include "runtime/statistics/tally.hpp"
#include "simulate/cluster.hpp"
#include "simulate/dot.hpp"
#include "simulate/job.hpp"
#include "simulate/network.hpp"
#include "simulate/tree_json.hpp"
#include "solver/analyze.hpp"
#include "solver/predict.hpp"

namespace starinv {
namespace {

constexpr int most_workers = 1 << 20;
constexpr int most_analysis_threads = 16;
constexpr int most_poles = 10'000;

/// Replaces the zeros that ask for a default.
void settle(Options& options, const SimulationOptions& simulated) {
  Grid& grid = options.grid;
  if (grid.rows == 0 && grid.columns == 0) grid = {1, 1};
  options.threads = std::max(options.threads, 1);
  const double each = static_cast<double>(options.threads) + simulated.cluster.gpus;
  if (grid.rows < 1 || grid.columns < 1 || each * grid.rows * grid.columns > most_workers) {
    fail(ErrorKind::input, "cannot simulate {}x{} ranks of {} workers: the limit is {} in all",
         grid.rows, grid.columns, each, most_workers);
  }
  if (options.block_size == 0) {
    const Cluster& cluster = simulated.cluster;
    options.block_size =
        default_block_size(grid.rows * grid.columns, options.threads,
                           cluster.gpus > 0 ? static_cast<std::size_t>(cluster.gpu_memory) : 0);
  }
  if (simulated.poles > 0) options.uses = uses_of_a_group(options.uses, options.pole_groups);
}

/// Of the matrices that are factorized. H - zS is symmetric only if H and S are real.
Symmetry factored_symmetry(const Options& options, const SimulationOptions& simulated) {
  if (options.factorizer == Factorizer::lu) return Symmetry::general;
  if (simulated.poles == 0) return simulated.symmetry;
  const bool symmetric = !simulated.complex || simulated.symmetry == Symmetry::symmetric;
  return symmetric ? Symmetry::symmetric : Symmetry::general;
}

Phases phases_of(const SimulationOptions& simulated) {
  return simulated.poles > 0 ? Phases::all : simulated.phases;
}

void require_simulable(const Options& options, const SimulationOptions& simulated) {
  validate_cluster(simulated.cluster);
  if (simulated.poles < 0 || simulated.poles > most_poles) {
    fail(ErrorKind::input, "cannot simulate {} poles: the limit is {}", simulated.poles,
         most_poles);
  }
  if (options.devices != Devices::cpu) {
    fail(ErrorKind::input,
         "a simulation does not use this machine's devices: give it a number of gpus instead");
  }
  if (options.factorizer == Factorizer::superlu && phases_of(simulated) == Phases::all)
    fail(ErrorKind::input, "SuperLU_DIST's factorization cannot be simulated; ldlt and lu can");
  if (options.factorizer == Factorizer::ldlt &&
      factored_symmetry(options, simulated) == Symmetry::general) {
    fail(ErrorKind::input, "the simulated matrix is general, which ldlt cannot factorize");
  }
}

SimulatedJob job_for(const Plan& plan, Offset nnz, const Options& options,
                     const SimulationOptions& simulated) {
  SimulatedJob job{plan, nnz, scalars_in(simulated), factored_symmetry(options, simulated),
                   phases_of(simulated)};
  if (simulated.poles == 0) return job;
  job.scalars = Scalars::complex;
  job.matrices = simulated.poles;
  job.groups = options.pole_groups;
  job.at_once = most_poles_at_once(plan.layout.ranks() * options.threads, plan.totals.factor_nnz,
                                   options.block_size);
  return job;
}

/// Rank 0's figures, on all ranks. Those of single workers and tasks stay there.
void share(RunStatistics& run, const Comm& comm) {
  RunStatistics details{.workers = std::exchange(run.workers, {}),
                        .traffic = std::exchange(run.traffic, {}),
                        .events = std::exchange(run.events, {})};
  combine(run, comm);
  comm.broadcast_value(run.flops);
  run.workers = std::move(details.workers);
  run.traffic = std::move(details.traffic);
  run.events = std::move(details.events);
}

void share(Simulation& simulation, const Comm& comm) {
  share(simulation.inversion, comm);
  share(simulation.factorization, comm);
  comm.broadcast_value(simulation.factorization.factorizer);
  comm.broadcast_value(simulation.factorization.factor_nnz);
  comm.broadcast_value(simulation.bounds);
  comm.broadcast_value(simulation.scheduler_is_model);
}

Simulation analyze_and_replay(std::span<const PatternView> patterns, Options options,
                              const SimulationOptions& simulated, const Comm& comm) {
  const Stopwatch watch;
  if (comm.root()) require_simgrid();
  validate_patterns(patterns, comm);
  validate_options(options, comm);
  require_simulable(options, simulated);
  settle(options, simulated);
  const Platform platform = comm.root() ? platform_for(options, simulated.cluster) : Platform{};
  StructureOptions wanted = structure_options(options);
  wanted.decays = simulated.poles > 0;
  wanted.threads = std::min(options.threads, most_analysis_threads);
  wanted.unknowns = simulated.unknowns;
  AnalyzedStructure analyzed = analyze_structure(patterns, wanted, comm);
  std::shared_ptr<Plan> plan;
  if (comm.root())
    plan =
        Planner(options).whole_plan(std::move(analyzed.structure), options.grid, options.threads);
  const double seconds = comm.max(watch.seconds());

  Simulation simulation;
  if (comm.root())
    simulation = simulate_job(job_for(*plan, analyzed.nnz, options, simulated), platform);
  share(simulation, comm);
  simulation.analysis = comm.from_root([&] { return summarize(plan->layout, analyzed); });
  simulation.analysis.seconds = seconds;
  if (simulated.poles > 0)
    simulation.density_seconds = simulation.factorization.seconds + simulation.inversion.seconds;
  return simulation;
}

template <class Draw>
std::string drawing(const Analysis& analysis, const Scenario& scenario, Draw draw) {
  AnalysisState& state = *detail::Access::state(analysis);
  return public_call(state.options(), state.comm(), [&] {
    return state.comm().from_root([&] { return draw(*plan_for(state, scenario)); });
  });
}

}  // namespace

Simulation simulate(std::span<const PatternView> patterns, const Options& options,
                    const SimulationOptions& simulation) {
  const Comm comm(options.communicator);
  return public_call(options, comm, [&] {
    return analyze_and_replay(patterns, with_environment(options), simulation, comm);
  });
}

Analysis analysis_for(std::span<const PatternView> patterns, const Options& options,
                      const Scenario& scenario) {
  const Comm comm(options.communicator);
  return detail::Access::wrap<Analysis>(public_call(
      options, comm, [&] { return analyze(patterns, with_environment(options), comm, scenario); }));
}

std::string tree_json(const Analysis& analysis, const Scenario& scenario) {
  return drawing(analysis, scenario, [](const Plan& plan) { return tree_as_json(plan.layout); });
}

std::string tree_dot(const Analysis& analysis, const Scenario& scenario) {
  return drawing(analysis, scenario, [](const Plan& plan) { return draw_tree(plan.layout); });
}

std::string task_graph_dot(const Analysis& analysis, const Scenario& scenario) {
  const Offset scalar_bytes = bytes_of(scalars_in(scenario));
  return drawing(analysis, scenario, [&](const Plan& plan) {
    return draw_tasks(plan, scenario.symmetry, scalar_bytes);
  });
}

}  // namespace starinv
