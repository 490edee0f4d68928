#include "starinv/simulate.hpp"

#include "api/call.hpp"
#include "base/clock.hpp"
#include "base/fail.hpp"
#include "options/validate.hpp"
#include "runtime/statistics/tally.hpp"
#include "simulate/dot.hpp"
#include "simulate/network.hpp"
#include "simulate/replay.hpp"
#include "solver/analyze.hpp"
#include "solver/predict.hpp"

namespace starinv {
namespace {

constexpr int most_workers = 1 << 20;
constexpr int most_analysis_threads = 16;

/// The bounds keep a clock of doubles exact to the nanosecond that SimGrid needs.
void validate_cluster(const Cluster& cluster) {
  const auto require = [](double value, double least, double most, const char* name) {
    if (value >= least && value <= most) return;
    fail(ErrorKind::input, "the {} is {:g}, but must lie between {:g} and {:g}", name, value, least,
         most);
  };
  require(cluster.latency, 0, 1, "latency in seconds");
  require(cluster.message_seconds, 0, 1, "time of a message in seconds");
  require(cluster.submit_seconds, 0, 1, "time of a submission in seconds");
  require(cluster.bandwidth, 1e5, 1e15, "bandwidth in bytes a second");
  if (cluster.flop_rate != 0) require(cluster.flop_rate, 1e6, 1e18, "rate in flops a second");
}

/// Replaces the zeros that ask for a default.
void settle(Options& options) {
  Grid& grid = options.grid;
  if (grid.rows == 0 && grid.columns == 0) grid = {1, 1};
  options.threads = std::max(options.threads, 1);
  const double workers = static_cast<double>(grid.rows) * grid.columns * options.threads;
  if (grid.rows < 1 || grid.columns < 1 || workers > most_workers) {
    fail(ErrorKind::input, "cannot simulate {}x{} ranks of {} workers: the limit is {} in all",
         grid.rows, grid.columns, options.threads, most_workers);
  }
  if (options.engine != Engine::starpu || !options.scheduler.empty() ||
      options.devices != Devices::cpu) {
    fail(ErrorKind::input, "only the StarPU engine with its default policy and CPUs is simulated");
  }
  if (options.block_size == 0)
    options.block_size = default_block_size(grid.rows * grid.columns, options.threads);
}

/// Rank 0's figures, on all ranks.
void share(Simulation& simulation, const Comm& comm) {
  RunStatistics& run = simulation.inversion;
  std::vector<WorkerTimes> workers = std::exchange(run.workers, {});
  std::vector<Traffic> traffic = std::exchange(run.traffic, {});
  combine(run, comm);
  run.workers = std::move(workers);
  run.traffic = std::move(traffic);
  comm.broadcast_value(simulation.bounds);
}

Simulation analyze_and_replay(std::span<const PatternView> patterns, Options options,
                              const SimulationOptions& simulated, const Comm& comm) {
  const Stopwatch watch;
  if (comm.root()) require_simgrid();
  validate_cluster(simulated.cluster);
  validate_patterns(patterns, comm);
  validate_options(options, comm);
  settle(options);
  StructureOptions wanted = structure_options(options);
  wanted.threads = std::min(options.threads, most_analysis_threads);
  wanted.unknowns = simulated.unknowns;
  AnalyzedStructure analyzed = analyze_structure(patterns, wanted, comm);
  const auto plan = Planner(options).plan(std::move(analyzed.structure), comm);
  const double seconds = comm.max(watch.seconds());

  Simulation simulation = comm.root() ? replay(*plan, simulated) : Simulation{};
  share(simulation, comm);
  simulation.analysis = summarize(plan->layout, analyzed);
  simulation.analysis.seconds = seconds;
  simulation.inversion.flops = simulation.analysis.invert_flops *
                               flop_weight(scalars_in(simulated)) * sides_of(simulated.symmetry);
  return simulation;
}

template <class Draw>
std::string drawing(const Analysis& analysis, const Scenario& scenario, Draw draw) {
  AnalysisState& state = *detail::Access::state(analysis);
  return public_call(state.comm(), [&] { return draw(*plan_for(state, scenario)); });
}

}  // namespace

Simulation simulate(std::span<const PatternView> patterns, const Options& options,
                    const SimulationOptions& simulation) {
  const Comm comm(options.communicator);
  return public_call(comm, [&] { return analyze_and_replay(patterns, options, simulation, comm); });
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
