#include "report/sections.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "options/table.hpp"
#include "sparse/entries.hpp"

namespace starinv {
namespace {

/// Each of `always` appears, if only as a zero.
TaskCounts with_zeros(TaskCounts counts, std::initializer_list<const char*> always) {
  for (const char* name : always) counts.emplace(name, 0);
  return counts;
}

/// The key is the option's name, and the value is the word that would set it.
void add_option(Report& report, const char* name, const Options& options) {
  report.set(name, option_text(options, name));
}

void add_layout(Report& report, Grid grid, int threads, Index subtrees) {
  report.set("ranks", Offset{grid.rows} * grid.columns);
  report.set("grid", std::vector<Offset>{grid.rows, grid.columns});
  report.set("threads", Offset{threads});
  report.set("subtrees", Offset{subtrees});
}

void add_tasks(Report& report, const TaskCounts& tasks, Offset messages, Offset bytes_sent) {
  report.set("tasks", with_zeros(tasks, {"broadcast", "gemm", "reduce", "diagonal", "transpose",
                                         "subtree"}));
  report.set("messages", messages);
  report.set("bytes_sent", bytes_sent);
}

/// What ran a phase. An inversion's figures replace those of its factorization.
void add_execution(Report& report, const RunStatistics& run, const Options& options) {
  add_option(report, "engine", options);
  report.set("scheduler", run.scheduler);
  report.set("kernel", run.kernel);
}

void add_workers(Report& report, const std::vector<WorkerTimes>& workers) {
  for (std::size_t i = 0; i < workers.size(); ++i) {
    const auto key = [i](const char* field) { return fmt::format("workers/{}/{}", i, field); };
    report.set(key("rank"), Offset{workers[i].rank});
    report.set(key("worker"), Offset{workers[i].worker});
    report.set(key("device"), std::string(workers[i].device_name()));
    report.set(key("busy_seconds"), workers[i].busy_seconds);
    report.set(key("idle_seconds"), workers[i].idle_seconds);
    report.set(key("submit_seconds"), workers[i].submit_seconds);
  }
}

void add_traffic(Report& report, const std::vector<Traffic>& traffic) {
  if (traffic.empty()) report.set("traffic", std::vector<Offset>());
  for (std::size_t i = 0; i < traffic.size(); ++i) {
    const auto key = [i](const char* field) { return fmt::format("traffic/{}/{}", i, field); };
    report.set(key("from"), Offset{traffic[i].from});
    report.set(key("to"), Offset{traffic[i].to});
    report.set(key("messages"), traffic[i].messages);
    report.set(key("bytes"), traffic[i].bytes);
  }
}

}  // namespace

Offset count_positions(const PatternView& pattern, Symmetry symmetry, const Comm& comm, Index end) {
  Offset stored = 0;
  Offset below = 0;
  Offset above = 0;
  for_each_entry(pattern, [&](Offset, Index row, Index column) {
    if (row >= end || column >= end) return;
    ++stored;
    below += row > column;
    above += row < column;
  });
  below = comm.sum(below);
  above = comm.sum(above);
  stored = comm.sum(stored);
  const bool mirrored = symmetry != Symmetry::general && (below == 0 || above == 0);
  return mirrored ? stored + below + above : stored;
}

void add_matrix(Report& report, const MatrixFigures& matrix) {
  report.set("n", Offset{matrix.n});
  report.set("nnz", matrix.nnz);
  report.set("field", std::string(matrix.complex ? "complex" : "real"));
  add_option(report, "symmetry", {.symmetry = matrix.symmetry});
}

void add_analysis(Report& report, const AnalysisStatistics& analysis, const Options& options) {
  report.set("factor_nnz", analysis.factor_nnz);
  add_option(report, "ordering", {.ordering = analysis.ordering});
  report.set("block_size", Offset{analysis.block_size});
  report.set("supernodes", Offset{analysis.supernodes});
  report.set("tree_height", Offset{analysis.tree_height});
  add_layout(report, analysis.grid, analysis.threads, analysis.subtrees);
  add_option(report, "priority", options);
  add_option(report, "tree", options);
  for (const char* name : {"mapping", "sums"}) add_option(report, name, options);
  report.set("factor_priority", option_text(options, "factor-priority"));
  report.set("seconds/analyze", analysis.seconds);
  const auto add_phase = [&](const std::string& name, const PhaseTimes& times) {
    if (times.seconds == 0) return;
    report.set("analysis_phases/" + name + "/seconds", times.seconds);
    report.set("analysis_phases/" + name + "/cpu_seconds", times.cpu_seconds);
    report.set("analysis_phases/" + name + "/serial_seconds", times.serial_seconds);
  };
  add_phase("graph", analysis.phases.graph);
  add_phase("ordering", analysis.phases.ordering);
  add_phase("supernodes", analysis.phases.supernodes);
  add_phase("layout", analysis.phases.layout);
  add_phase("maps", analysis.phases.maps);
}

void add_prediction(Report& report, const Prediction& prediction) {
  add_layout(report, prediction.grid, prediction.threads, prediction.subtrees);
  report.set("flops/factor", prediction.factor_flops);
  report.set("flops/invert", prediction.invert_flops);
  add_tasks(report, prediction.tasks, prediction.messages, prediction.bytes_sent);
  report.set("predicted_memory_bytes", prediction.memory_bytes);
  report.set("largest_rank_predicted_memory_bytes", prediction.largest_rank_memory_bytes);
}

void add_factorization(Report& report, const FactorStatistics& factor, const Options& options) {
  report.set("factor_nnz", factor.factor_nnz);  // Pivoting may have raised it.
  add_option(report, "factorizer", {.factorizer = factor.factorizer});
  add_execution(report, factor, options);
  report.set("seconds/factor", factor.seconds);
  report.set("flops/factor", factor.flops);
  if (factor.condition_estimate > 0) report.set("condition_estimate", factor.condition_estimate);
  if (factor.measured_error > 0) report.set("measured_error", factor.measured_error);
  report.set("factorization/attempts", Offset{factor.attempts});
  report.set("factorization/delayed_columns", Offset{factor.delayed_columns});
  report.set("factorization/replaced_pivots", Offset{factor.replaced_pivots});
  report.set("factorization/messages", factor.messages);
  report.set("factorization/bytes_sent", factor.bytes_sent);
  report.set("factorization/tasks", factor.tasks);
  report.set("factorization/scheduler", factor.scheduler);
}

void add_determinant(Report& report, double log_abs, Complex phase) {
  report.set("log_abs_det", log_abs);
  report.set("det_phase", phase);
}

void add_inertia(Report& report, const Inertia& inertia) {
  report.set("inertia", std::vector<Offset>{inertia.positive, inertia.negative, inertia.zero});
}

void add_inversion(Report& report, const RunStatistics& inversion, const Options& options) {
  add_execution(report, inversion, options);
  report.set("seconds/invert", inversion.seconds);
  report.set("seconds/submit", inversion.submit_seconds);
  report.set("flops/invert", inversion.flops);
  add_tasks(report, inversion.tasks, inversion.messages, inversion.bytes_sent);
  report.set("tasks_by_device", with_zeros(inversion.tasks_by_device, {"cpu", "cuda", "opencl"}));
  report.set("step_seconds", inversion.step_seconds);
}

void add_check(Report& report, const Check& check) {
  report.set("trace_error", check.trace_error);
  report.set("row_error", check.row_error);
  if (check.error_estimate > 0) report.set("error_estimate", check.error_estimate);
  if (check.measured_error > 0) report.set("measured_error", check.measured_error);
  report.set("seconds/check", check.seconds);
}

void add_schedule(Report& report, const RunStatistics& inversion, const Bounds& bounds) {
  report.set("makespan_seconds", inversion.seconds);
  report.set("work_seconds", bounds.work_seconds);
  if (!inversion.workers.empty()) {
    const double rest = inversion.seconds * count(inversion.workers) - bounds.work_seconds;
    report.set("waiting_seconds", inversion.waiting_seconds);
    report.set("overhead_seconds", std::max(0.0, rest - inversion.waiting_seconds));
  }
  report.set("critical_path_seconds", bounds.critical_path_seconds);
  report.set("lower_bound_seconds", bounds.lower_bound_seconds);
  add_workers(report, inversion.workers);
  // A large simulation keeps the totals alone, as do the ranks other than 0.
  if (inversion.messages == 0 || !inversion.traffic.empty()) add_traffic(report, inversion.traffic);
}

void add_poles(Report& report, const DensityStatistics& statistics, int ranks) {
  const Grid group = statistics.analysis.grid;
  report.set("ranks", Offset{ranks});
  report.set("pole_groups", Offset{ranks / std::max(1, group.rows * group.columns)});
  report.set("poles", Offset{statistics.poles});
  report.set("rounds", Offset{statistics.rounds});
  report.set("factorizations", Offset{statistics.factorizations});
  report.set("flops/factor", statistics.factor.flops);
  report.set("skipped_flops", statistics.skipped_flops);
  report.set("spectrum", std::vector{statistics.lowest, statistics.highest});
  report.set("seconds/analyze", statistics.analyze_seconds);
  report.set("seconds/inertia", statistics.inertia_seconds);
  report.set("seconds/factor", statistics.factor.seconds);
  // The rest goes into fitting the poles, and summing their inverses.
  const double timed = statistics.analyze_seconds + statistics.inertia_seconds +
                       statistics.factor.seconds + statistics.invert.seconds +
                       statistics.check.seconds;
  report.set("seconds/extract", std::max(0.0, statistics.seconds - timed));
}

void add_simulated_poles(Report& report, const Simulation& simulation, int poles, int groups) {
  const Grid group = simulation.analysis.grid;
  report.set("ranks", Offset{group.rows} * group.columns * groups);
  report.set("pole_groups", Offset{groups});
  report.set("poles", Offset{poles});
  report.set("seconds/density", simulation.density_seconds);
}

void add_cluster(Report& report, const Cluster& cluster) {
  const bool calibrated = cluster.flop_rate == 0;
  report.set("cluster/latency", cluster.latency);
  report.set("cluster/bandwidth", cluster.bandwidth);
  report.set("cluster/message_seconds", cluster.message_seconds);
  report.set("cluster/submit_seconds", cluster.submit_seconds);
  report.set("cluster/calibrated", calibrated);
  if (!calibrated) report.set("cluster/flop_rate", cluster.flop_rate);
  report.set("cluster/mpi_submit_seconds", cluster.mpi_submit_seconds);
  report.set("cluster/ranks_per_node", Offset{cluster.ranks_per_node});
  report.set("cluster/node_bandwidth", cluster.node_bandwidth);
  report.set("cluster/eager_limit", Offset{cluster.eager_limit});
  report.set("cluster/gpus", Offset{cluster.gpus});
  if (cluster.gpus == 0) return;
  report.set("cluster/gpu_flop_rate", cluster.gpu_flop_rate);
  report.set("cluster/gpu_bandwidth", cluster.gpu_bandwidth);
  report.set("cluster/gpu_memory", cluster.gpu_memory);
}

}  // namespace starinv
