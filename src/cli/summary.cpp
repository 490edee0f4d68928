#include "cli/summary.hpp"

#include <fmt/format.h>

#include "cli/phrases.hpp"
#include "cli/run.hpp"

namespace starinv::cli {
namespace {

/// Each command's report has its own keys, and a line appears if the report has its figures.
class Summary {
 public:
  explicit Summary(const Run& run) : run_(run) {
    matrix();
    analysis();
    if (has("simulated")) simulation();
    if (has("rounds")) poles();
    if (has("factorizer")) factorization();
    if (has("seconds/invert")) inversion();
    if (has("predicted_memory_bytes")) predicted_work();
    if (has("tasks")) tasks();
    if (has("predicted_memory_bytes")) predicted_memory();
    if (has("row_error")) check();
    if (has("makespan_seconds")) schedule();
    if (has("log_abs_det")) determinant();
    if (has("inertia")) inertia();
    traces();
    if (has("mu")) physics();
    for (const std::string& path : run.written)
      line("output", "{}: {}", path, counted(whole("entries"), "value"));
    times();
    peak_memory();
  }

  const std::string& text() const { return text_; }

 private:
  bool has(std::string_view key) const { return run_.report.find(key) != nullptr; }
  Offset whole(std::string_view key) const { return run_.figure<Offset>(key); }
  double real(std::string_view key) const { return run_.figure<double>(key); }
  Complex complex(std::string_view key) const { return run_.figure<Complex>(key); }
  std::string word(std::string_view key) const { return run_.figure<std::string>(key); }

  template <class... Values>
  void line(std::string_view label, fmt::format_string<Values...> format, Values&&... values) {
    text_ += fmt::format("{:<12}{}\n", label, fmt::format(format, std::forward<Values>(values)...));
  }

  std::string work_done(const std::string& phase) const {
    const double flops = real("flops/" + phase);
    const double seconds = real("seconds/" + phase);
    if (seconds <= 0) return scaled(flops, "flop");
    return scaled(flops, "flop") + " at " + scaled(flops / seconds, "flop/s");
  }

  std::string under_policy(std::string_view key) const {
    if (word(key).empty()) return "";
    const bool model = has("simulated") && run_.figure<bool>("scheduler_is_model");
    return (model ? " under a model of " : " under ") + word(key);
  }

  void matrix() {
    line("matrix", "{}: {} {}, n = {}, {}", run_.arguments.matrix, word("field"), word("symmetry"),
         grouped(whole("n")), counted(whole("nnz"), "non-zero"));
    if (has("constraints")) line("under", "{}", counted(whole("constraints"), "constraint"));
    if (!has("shift")) return;
    line("shift", "{}{}", scalar(complex("shift")),
         has("shifts") ? ", the first of " + grouped(whole("shifts")) : "");
  }

  void analysis() {
    line("analysis", "{} ordering, {} in L, {}, tree of height {}", word("ordering"),
         counted(whole("factor_nnz"), "non-zero"), counted(whole("supernodes"), "supernode"),
         grouped(whole("tree_height")));
    const auto grid = run_.figure<std::vector<Offset>>("grid");
    line("layout", "{} on a {}x{} grid, {} a rank, {}", counted(grid[0] * grid[1], "rank"), grid[0],
         grid[1], counted(whole("threads"), "thread"),
         counted(whole("subtrees"), "merged subtree"));
  }

  void simulation() {
    line("cluster", "links of {} and {:g} us, workers {}", scaled(real("cluster/bandwidth"), "B/s"),
         1e6 * real("cluster/latency"),
         has("cluster/flop_rate") ? "of " + scaled(real("cluster/flop_rate"), "flop/s")
                                  : "as on this machine");
    if (whole("cluster/gpus") > 0) {
      line("devices", "{} a rank, of {} and {}, on links of {}",
           counted(whole("cluster/gpus"), "accelerator"),
           scaled(real("cluster/gpu_flop_rate"), "flop/s"), scaled(real("cluster/gpu_memory"), "B"),
           scaled(real("cluster/gpu_bandwidth"), "B/s"));
    }
    std::string text = duration(real("seconds/invert")) + " to invert";
    if (has("factorizer")) text = duration(real("seconds/factor")) + " to factorize, " + text;
    if (has("poles")) {
      text = fmt::format("{} for {} on {}: {}", duration(real("seconds/density")),
                         counted(whole("poles"), "pole"), counted(whole("pole_groups"), "group"),
                         text);
    }
    line("simulated", "{}", text);
    if (has("poles")) line("left out", "the counts, the fit, and the skipping of decayed terms");
  }

  void poles() {
    line("poles", "{} in {} on {}; {} with the inertia counts", counted(whole("poles"), "pair"),
         counted(whole("rounds"), "round"), counted(whole("pole_groups"), "group"),
         counted(whole("factorizations"), "factorization"));
    if (const double skipped = real("skipped_flops"); skipped > 0) {
      line("skipped", "{:.0f}% of the poles' flops, on terms that had decayed",
           100 * skipped / (real("flops/factor") + real("flops/invert")));
    }
  }

  void factorization() {
    std::string pivoting;
    if (const Offset attempts = whole("factorization/attempts"); attempts > 1)
      pivoting += ", " + counted(attempts, "attempt");
    if (const Offset delayed = whole("factorization/delayed_columns"); delayed > 0)
      pivoting += ", " + counted(delayed, "delayed column");
    if (const Offset replaced = whole("factorization/replaced_pivots"); replaced > 0)
      pivoting += ", " + counted(replaced, "replaced pivot");
    line("factor", "{}{}, {}{}", word("factorizer"), under_policy("factorization/scheduler"),
         work_done("factor"), pivoting);
  }

  void inversion() {
    line("inversion", "{}{}, {}", word("engine"), under_policy("scheduler"), work_done("invert"));
  }

  void predicted_work() {
    line("work", "{} to factorize, {} to invert", scaled(real("flops/factor"), "flop"),
         scaled(real("flops/invert"), "flop"));
  }

  void tasks() {
    std::string list;
    for (const auto& [step, count] : run_.figure<TaskCounts>("tasks")) {
      if (count > 0) list += fmt::format("{}{} {}", list.empty() ? "" : ", ", grouped(count), step);
    }
    if (!list.empty()) line("tasks", "{}", list);
    if (const Offset messages = whole("messages"); messages > 0)
      line("traffic", "{} in {}", scaled(whole("bytes_sent"), "B"), counted(messages, "message"));
  }

  void predicted_memory() {
    line("memory", "{} predicted, at most {} a rank", scaled(whole("predicted_memory_bytes"), "B"),
         scaled(whole("largest_rank_predicted_memory_bytes"), "B"));
  }

  void check() {
    line("check", "trace error {:.1e}, row error {:.1e}", real("trace_error"), real("row_error"));
    if (has("measured_error")) line("measured", "relative error {:.1e}", real("measured_error"));
    if (!has("error_estimate")) return;
    line("estimates", "condition {:.1e}, relative error {:.1e}", real("condition_estimate"),
         real("error_estimate"));
  }

  void schedule() {
    line("schedule", "makespan {}, lower bound {}, critical path {}, work {}",
         duration(real("makespan_seconds")), duration(real("lower_bound_seconds")),
         duration(real("critical_path_seconds")), duration(real("work_seconds")));
  }

  void determinant() {
    line("log |det|", "{}, {} {}", scalar(real("log_abs_det")),
         word("field") == "complex" ? "phase" : "sign", scalar(complex("det_phase")));
  }

  void inertia() {
    const auto signs = run_.figure<std::vector<Offset>>("inertia");
    line("inertia", "{} positive, {} negative, {} zero", grouped(signs[0]), grouped(signs[1]),
         grouped(signs[2]));
  }

  void traces() {
    if (has("trace")) line("trace", "{}", scalar(complex("trace")));
    if (has("trace_with"))
      line("trace with", "{} ({})", scalar(complex("trace_with")), run_.arguments.trace_with);
  }

  void physics() {
    const auto spectrum = run_.figure<std::vector<double>>("spectrum");
    line("spectrum", "between {:.6g} and {:.6g}", spectrum[0], spectrum[1]);
    line("kT", "{}", scalar(real("temperature")));
    line("mu", "{}", scalar(real("mu")));
    line("electrons", "{}", scalar(real("electrons")));
    line("band energy", "{}", scalar(real("band_energy")));
    line("free energy", "{}", scalar(real("free_energy")));
  }

  void times() {
    std::string parts;
    for (const std::string phase : {"read", "analyze", "predict", "simulate", "inertia", "factor",
                                    "invert", "shifts", "sandwich", "check", "extract", "write"}) {
      const std::string key = "seconds/" + phase;
      const bool simulated = (phase == "factor" || phase == "invert") && has("simulated");
      if (has(key) && real(key) > 0 && !simulated)
        parts += fmt::format("{} {} {}", parts.empty() ? ":" : ",", phase, duration(real(key)));
    }
    line("time", "{}{}", duration(real("seconds/total")), parts);
  }

  void peak_memory() {
    const Offset all = whole("peak_memory_bytes");
    const Offset largest = whole("largest_rank_peak_memory_bytes");
    line("peak memory", "{}{}", scaled(all, "B"),
         all == largest ? "" : ", at most " + scaled(largest, "B") + " a rank");
  }

  const Run& run_;
  std::string text_;
};

}  // namespace

std::string summary_of(const Run& run) { return Summary(run).text(); }

}  // namespace starinv::cli
