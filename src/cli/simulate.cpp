// starinv simulate
#include "cli/commands.hpp"
#include "cli/figures.hpp"
#include "cli/scheduling.hpp"

namespace starinv::cli {
namespace {

void record_cluster(Run& run, const Cluster& cluster) {
  const bool calibrated = cluster.flop_rate == 0;
  run.report.set("cluster/latency", cluster.latency);
  run.report.set("cluster/bandwidth", cluster.bandwidth);
  run.report.set("cluster/message_seconds", cluster.message_seconds);
  run.report.set("cluster/submit_seconds", cluster.submit_seconds);
  run.report.set("cluster/calibrated", calibrated);
  if (!calibrated) run.report.set("cluster/flop_rate", cluster.flop_rate);
  run.summary.line("cluster", "links of {} and {:g} us, workers {}",
                   scaled(cluster.bandwidth, "B/s"), 1e6 * cluster.latency,
                   calibrated ? "as on this machine" : "of " + scaled(cluster.flop_rate, "flop/s"));
}

/// With a dense block in place of each position.
Shape expanded(Shape shape, Index unknowns) {
  shape.n *= unknowns;
  shape.nnz *= Offset{unknowns} * unknowns;
  return shape;
}

}  // namespace

void simulate(Run& run) {
  const Options options = run.timed("read", "reading", [&] { return solver_options(run); });
  const Problem problem = run.timed("read", "reading", [&] { return read_problem(run); });
  const SimulationOptions simulated{run.arguments.cluster, problem.shape.complex,
                                    problem.shape.symmetry, run.arguments.unknowns};
  const std::vector<PatternView> patterns(problem.patterns.begin(), problem.patterns.end());
  run.console.progress("simulating");
  const Timer timer;
  const Simulation simulation = starinv::simulate(patterns, options, simulated);
  const AnalysisStatistics& analysis = simulation.analysis;
  const RunStatistics& inversion = simulation.inversion;
  run.spent("analyze", analysis.seconds);
  run.spent("simulate", timer.seconds(run.job) - analysis.seconds);

  run.report.set("simulated", true);
  record_matrix(run, expanded(problem.shape, simulated.unknowns));
  record_analysis(run, analysis, analysis.factor_nnz);
  record_layout(run, analysis.grid, analysis.threads, analysis.subtrees);
  record_cluster(run, simulated.cluster);
  run.report.set("flops/factor", analysis.factor_flops * (inversion.flops / analysis.invert_flops));
  run.report.set("seconds/invert", inversion.seconds);
  run.summary.line("simulated", "{} to invert", duration(inversion.seconds));
  record_inversion(run, inversion);
  record_scheduling(run, inversion, simulation.bounds);
}

}  // namespace starinv::cli
