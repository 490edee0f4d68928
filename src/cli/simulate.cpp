// starinv simulate
#include "cli/commands.hpp"
#include "cli/inputs.hpp"
#include "cli/timeline.hpp"

namespace starinv::cli {

void simulate(Run& run) {
  SimulationOptions simulated = run.arguments.simulation;
  if (simulated.poles == 0 && run.arguments.solver.pole_groups > 1)
    throw Error(ErrorKind::input, "--pole-groups goes with --poles");
  const Options options = run.timed("read", "reading", [&] { return solver_options(run); });
  const Problem problem = run.timed("read", "reading", [&] { return read_problem(run); });
  simulated.complex = problem.complex;
  simulated.symmetry = problem.shape.symmetry;
  const std::vector<PatternView> patterns(problem.patterns.begin(), problem.patterns.end());
  run.console.progress("simulating");
  const Timer timer;
  const Simulation simulation = starinv::simulate(patterns, options, simulated);
  run.phases["simulate"] = timer.seconds(run.job) - simulation.analysis.seconds;
  run.report = report_of(simulation, options, simulated);
  run.report.set("nnz", problem.shape.nnz * simulated.unknowns * simulated.unknowns);
  write_timeline(run, simulation.factorization, simulation.inversion);
}

}  // namespace starinv::cli
