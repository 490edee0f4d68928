#include "cli/run.hpp"

#include <cstdlib>

namespace starinv::cli {
namespace {

void record_times(Run& run, double total) {
  std::string parts;
  for (const auto& [phase, seconds] : run.phases) {
    run.report.set("seconds/" + phase, seconds);
    if (seconds > 0)
      parts += fmt::format("{} {} {}", parts.empty() ? ":" : ",", phase, duration(seconds));
  }
  run.report.set("seconds/total", total);
  run.summary.line("time", "{}{}", duration(total), parts);
}

void record_memory(Run& run) {
  const Offset own = peak_memory_bytes();
  const Offset all = run.job.sum(own);
  const Offset largest = run.job.max(own);
  run.report.set("peak_memory_bytes", all);
  run.report.set("largest_rank_peak_memory_bytes", largest);
  run.summary.line("peak memory", "{}{}", scaled(all, "B"),
                   all == largest ? "" : ", at most " + scaled(largest, "B") + " a rank");
}

/// StarPU opens every OpenCL platform even if it is to use none, which loads their compilers. A
/// loader that is sent to an empty list of drivers finds none for the rest of the process.
void hide_opencl() {
  setenv("OCL_ICD_VENDORS", "/dev/null", 1);
  unsetenv("OCL_ICD_FILENAMES");
}

}  // namespace

void Run::spent(const std::string& phase, double seconds) {
  for (auto& known : phases) {
    if (known.first != phase) continue;
    known.second += seconds;
    return;
  }
  phases.emplace_back(phase, seconds);
}

void execute(const Arguments& arguments, const Job& job, const Timer& total) {
  if (arguments.solver.devices == Devices::cpu) hide_opencl();
  Run run{arguments, job};
  OutputFile* report = run.outputs.open(arguments.report);
  arguments.command(run);
  run.console.progress("");
  record_times(run, total.seconds(job));
  record_memory(run);
  if (report != nullptr) report->write(job.root() ? run.report.json() : "");
  run.outputs.commit();
  if (job.root() && !arguments.quiet)
    print(run.outputs.use_standard_output() ? stderr : stdout, run.summary.text());
}

}  // namespace starinv::cli
