#include "cli/run.hpp"

#include <cstdlib>
#include <thread>

#include "cli/summary.hpp"

namespace starinv::cli {
namespace {

/// What the library cannot know: the files, and the figures of the whole process.
void complete_report(Run& run, const Timer& total) {
  const Arguments& arguments = run.arguments;
  Report& report = run.report;
  if (arguments.shift) report.set("shift", *arguments.shift);
  if (!arguments.ordering_file.empty()) report.set("ordering", std::string("file"));
  if (!arguments.priority_file.empty()) report.set("priority", std::string("file"));
  if (!arguments.factor_priority_file.empty()) report.set("factor_priority", std::string("file"));
  if (!arguments.mapping_file.empty()) report.set("mapping", std::string("file"));
  for (const auto& [phase, seconds] : run.phases) report.set("seconds/" + phase, seconds);
  report.set("seconds/total", total.seconds(run.job));
  const Offset peak = peak_memory_bytes();
  report.set("peak_memory_bytes", run.job.sum(peak));
  report.set("largest_rank_peak_memory_bytes", run.job.max(peak));
}

/// If Open MPI 5's launcher has read part of a line from standard output when it finds something on
/// standard error, it moves that part there.
void let_launcher_catch_up() {
  if (std::getenv("PRTE_LAUNCHED") != nullptr)
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
}

}  // namespace

void execute(const Arguments& arguments, const Job& job, const Timer& total) {
  Run run{arguments, job};
  OutputFile* report = run.outputs.open(arguments.report);
  arguments.command(run);
  run.console.progress("");
  complete_report(run, total);
  if (report != nullptr) report->write(job.root() ? run.report.json() : "");
  run.outputs.commit();
  if (!job.root() || arguments.quiet) return;
  if (run.outputs.use_standard_output()) let_launcher_catch_up();
  print(run.outputs.use_standard_output() ? stderr : stdout, summary_of(run));
}

}  // namespace starinv::cli
