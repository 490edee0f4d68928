// starinv simulate
#include "cli/commands.hpp"
#include "cli/inputs.hpp"

namespace starinv::cli {

void simulate(Run& run) {
  const Options options = run.timed("read", "reading", [&] { return solver_options(run); });
  const Problem problem = run.timed("read", "reading", [&] { return read_problem(run); });
  const SimulationOptions simulated{run.arguments.cluster, problem.complex, problem.shape.symmetry,
                                    run.arguments.unknowns};
  const std::vector<PatternView> patterns(problem.patterns.begin(), problem.patterns.end());
  run.console.progress("simulating");
  const Timer timer;
  const Simulation simulation = starinv::simulate(patterns, options, simulated);
  run.phases["simulate"] = timer.seconds(run.job) - simulation.analysis.seconds;
  run.report = report_of(simulation, options, simulated);
  run.report.set("nnz", problem.shape.nnz * simulated.unknowns * simulated.unknowns);
}

}  // namespace starinv::cli
