#pragma once

#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "cli/job.hpp"
#include "cli/outputs.hpp"
#include "cli/report.hpp"
#include "cli/summary.hpp"

namespace starinv::cli {

/// What a command works with. Every rank runs the command; when it returns, the report is written,
/// the outputs are committed and the summary is printed.
struct Run {
  const Arguments& arguments;
  const Job& job;
  Console console{arguments, job.root()};
  Outputs outputs{arguments.inputs(), job.communicator()};
  OutputFile* timeline = outputs.open(arguments.timeline);
  Report report;
  Summary summary;
  std::vector<std::pair<std::string, double>> phases;  ///< The report's `seconds`, but the total.

  /// Adds to the time of a phase.
  void spent(const std::string& phase, double seconds);

  /// Runs step() as a part of `phase`, while the console shows `activity`.
  template <class Step>
  auto timed(const std::string& phase, std::string_view activity, Step&& step) {
    console.progress(activity);
    const Timer timer;
    if constexpr (std::is_void_v<decltype(step())>) {
      step();
      spent(phase, timer.seconds(job));
    } else {
      auto result = step();
      spent(phase, timer.seconds(job));
      return result;
    }
  }
};

/// `entries` are those of all ranks.
template <class T>
void write_output(Run& run, OutputFile& output, const Matrix<T>& matrix, Offset entries) {
  // A progress line would end up among the entries on a terminal.
  run.timed("write", output.is_standard_output() ? "" : "writing",
            [&] { write_matrix(output, matrix.view(), run.arguments.solver.threads); });
  run.summary.line("output", "{}: {}", output.path(), counted(entries, "value"));
}

/// Runs the command from beginning to end. `total` has run since the process began.
void execute(const Arguments& arguments, const Job& job, const Timer& total);

}  // namespace starinv::cli
