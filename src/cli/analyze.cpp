// starinv analyze
#include "cli/commands.hpp"
#include "cli/inputs.hpp"

namespace starinv::cli {

void analyze(Run& run) {
  OutputFile* supernodes = run.outputs.open(run.arguments.tree_json);
  OutputFile* tree = run.outputs.open(run.arguments.tree_dot);
  OutputFile* graph = run.outputs.open(run.arguments.graph_dot);
  Options options = run.timed("read", "reading", [&] { return solver_options(run); });
  const Problem problem = run.timed("read", "reading", [&] { return read_problem(run); });

  // The grid and threads describe the run to predict, which need not fit this machine.
  const Scenario scenario{problem.complex, problem.shape.symmetry, options.grid, options.threads};
  if (options.grid.rows != 0 && options.grid.rows * options.grid.columns != run.job.size()) {
    options.grid = {};
    options.threads = 0;
  }
  const std::vector<PatternView> patterns(problem.patterns.begin(), problem.patterns.end());
  const Analysis analysis =
      run.timed("analyze", "analysing", [&] { return analysis_for(patterns, options, scenario); });
  run.report = run.timed("predict", "predicting", [&] { return report_of(analysis, scenario); });
  run.report.set("nnz", problem.shape.nnz);
  const auto draw = [&](OutputFile* file, auto dot) {
    if (file == nullptr) return;
    const std::string text = dot(analysis, scenario);
    file->write(run.job.root() ? text : "");
  };
  draw(supernodes, tree_json);
  draw(tree, tree_dot);
  draw(graph, task_graph_dot);
}

}  // namespace starinv::cli
