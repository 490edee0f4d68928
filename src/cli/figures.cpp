#include "cli/figures.hpp"

#include "cli/words.hpp"

namespace starinv::cli {
namespace {

/// Each of `always` appears, if only as a zero.
void record_counts(Run& run, const std::string& key, const TaskCounts& counts,
                   std::initializer_list<const char*> always = {}) {
  for (const char* name : always) run.report.set(fmt::format("{}/{}", key, name), Offset{0});
  for (const auto& [name, count] : counts) run.report.set(fmt::format("{}/{}", key, name), count);
}

std::string work_done(const RunStatistics& statistics) {
  if (statistics.seconds <= 0) return scaled(statistics.flops, "flop");
  return scaled(statistics.flops, "flop") + " at " +
         scaled(statistics.flops / statistics.seconds, "flop/s");
}

}  // namespace

void record_matrix(Run& run, const Shape& shape) {
  const std::string symmetry = word_for(symmetry_words, shape.symmetry);
  const std::string field = shape.complex ? "complex" : "real";
  run.report.set("n", Offset{shape.n});
  run.report.set("nnz", shape.nnz);
  run.report.set("field", field);
  run.report.set("symmetry", symmetry);
  run.summary.line("matrix", "{}: {} {}, n = {}, {}", run.arguments.matrix, field, symmetry,
                   grouped(shape.n), counted(shape.nnz, "non-zero"));
  if (!run.arguments.shift) return;
  run.report.set("shift", *run.arguments.shift);
  run.summary.line("shift", "{}", scalar(*run.arguments.shift));
}

void record_analysis(Run& run, const AnalysisStatistics& analysis, Offset factor_nnz) {
  const std::string ordering = word_for(ordering_words, analysis.ordering);
  run.report.set("factor_nnz", factor_nnz);
  run.report.set("ordering", ordering);
  run.report.set("block_size", Offset{analysis.block_size});
  run.report.set("supernodes", Offset{analysis.supernodes});
  run.report.set("tree_height", Offset{analysis.tree_height});
  run.summary.line("analysis", "{} ordering, {} in L, {}, tree of height {}", ordering,
                   counted(factor_nnz, "non-zero"), counted(analysis.supernodes, "supernode"),
                   grouped(analysis.tree_height));
}

void record_layout(Run& run, Grid grid, int threads, Index subtrees) {
  const Offset ranks = Offset{grid.rows} * grid.columns;
  run.report.set("ranks", ranks);
  run.report.set("grid", std::vector<Offset>{grid.rows, grid.columns});
  run.report.set("threads", Offset{threads});
  run.report.set("subtrees", Offset{subtrees});
  run.report.set("priority", word_for(priority_words, run.arguments.solver.priority));
  run.report.set("tree", word_for(tree_words, run.arguments.solver.tree));
  run.summary.line("layout", "{} on a {}x{} grid, {} a rank, {}", counted(ranks, "rank"), grid.rows,
                   grid.columns, counted(threads, "thread"), counted(subtrees, "merged subtree"));
}

void record_tasks(Run& run, const TaskCounts& tasks, Offset messages, Offset bytes_sent) {
  record_counts(run, "tasks", tasks,
                {"broadcast", "gemm", "reduce", "diagonal", "transpose", "subtree"});
  run.report.set("messages", messages);
  run.report.set("bytes_sent", bytes_sent);
  std::string list;
  for (const auto& [step, count] : tasks) {
    if (count > 0) list += fmt::format("{}{} {}", list.empty() ? "" : ", ", grouped(count), step);
  }
  if (!list.empty()) run.summary.line("tasks", "{}", list);
  if (messages > 0)
    run.summary.line("traffic", "{} in {}", scaled(bytes_sent, "B"), counted(messages, "message"));
}

void record_prediction(Run& run, const Prediction& prediction) {
  record_layout(run, prediction.grid, prediction.threads, prediction.subtrees);
  run.report.set("flops/factor", prediction.factor_flops);
  run.report.set("flops/invert", prediction.invert_flops);
  run.summary.line("work", "{} to factorize, {} to invert", scaled(prediction.factor_flops, "flop"),
                   scaled(prediction.invert_flops, "flop"));
  record_tasks(run, prediction.tasks, prediction.messages, prediction.bytes_sent);
  run.report.set("predicted_memory_bytes", prediction.memory_bytes);
  run.report.set("largest_rank_predicted_memory_bytes", prediction.largest_rank_memory_bytes);
  run.summary.line("memory", "{} predicted, at most {} a rank",
                   scaled(prediction.memory_bytes, "B"),
                   scaled(prediction.largest_rank_memory_bytes, "B"));
}

void record_factorization(Run& run, const FactorStatistics& factor) {
  const std::string factorizer = word_for(factorizer_words, factor.factorizer);
  run.report.set("factorizer", factorizer);
  run.report.set("flops/factor", factor.flops);
  run.report.set("factorization/attempts", Offset{factor.attempts});
  run.report.set("factorization/delayed_columns", Offset{factor.delayed_columns});
  run.report.set("factorization/replaced_pivots", Offset{factor.replaced_pivots});
  run.report.set("factorization/messages", factor.messages);
  run.report.set("factorization/bytes_sent", factor.bytes_sent);
  record_counts(run, "factorization/tasks", factor.tasks);
  std::string pivoting;
  if (factor.attempts > 1) pivoting += ", " + counted(factor.attempts, "attempt");
  if (factor.delayed_columns > 0)
    pivoting += ", " + counted(factor.delayed_columns, "delayed column");
  if (factor.replaced_pivots > 0)
    pivoting += ", " + counted(factor.replaced_pivots, "replaced pivot");
  run.summary.line("factor", "{}, {}{}", factorizer, work_done(factor), pivoting);
}

void record_inversion(Run& run, const RunStatistics& inversion) {
  const std::string engine = word_for(engine_words, run.arguments.solver.engine);
  run.report.set("engine", engine);
  run.report.set("flops/invert", inversion.flops);
  run.summary.line("inversion", "{}, {}", engine, work_done(inversion));
  record_tasks(run, inversion.tasks, inversion.messages, inversion.bytes_sent);
  record_counts(run, "tasks_by_device", inversion.tasks_by_device, {"cpu", "opencl"});
  run.report.set("seconds/submit", inversion.submit_seconds);
  for (const auto& [step, seconds] : inversion.step_seconds)
    run.report.set("step_seconds/" + step, seconds);
}

void record_check(Run& run, const Check& check) {
  run.report.set("trace_error", check.trace_error);
  run.report.set("row_error", check.row_error);
  run.summary.line("check", "trace error {:.1e}, row error {:.1e}", check.trace_error,
                   check.row_error);
}

}  // namespace starinv::cli
