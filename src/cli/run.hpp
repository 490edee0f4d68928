#pragma once

#include <stdexcept>

#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "cli/job.hpp"
#include "cli/outputs.hpp"
#include "starinv/report.hpp"

namespace starinv::cli {

/// What a command works with. Every rank runs the command; when it returns, the report is written,
/// the outputs are committed and the summary is printed.
struct Run {
  const Arguments& arguments;
  const Job& job;
  Console console{arguments, job};
  Outputs outputs{arguments.inputs(), job.communicator()};
  OutputFile* timeline = outputs.open(arguments.timeline);
  Report report;                         ///< The library's, to which the tool adds its own figures.
  std::map<std::string, double> phases;  ///< Seconds by the tool's clock, which take precedence.
  std::vector<std::string> written;      ///< The paths of the matrices that were written.

  template <class T>
  T figure(std::string_view key) const {
    const Report::Value* value = report.find(key);
    if (value == nullptr) throw std::out_of_range("the report lacks " + std::string(key));
    return std::get<T>(*value);
  }

  /// Runs step() as a part of `phase`, while the console shows `activity`.
  template <class Step>
  auto timed(const std::string& phase, std::string_view activity, Step&& step) {
    console.progress(activity);
    const Timer timer;
    if constexpr (std::is_void_v<decltype(step())>) {
      step();
      phases[phase] += timer.seconds(job);
    } else {
      auto result = step();
      phases[phase] += timer.seconds(job);
      return result;
    }
  }
};

/// Counts this rank's entries of a result, and calls write() unless `output` is null.
template <class Write>
void write_result(Run& run, OutputFile* output, Offset entries, Write write) {
  run.report.set("entries", run.job.sum(entries));
  run.phases.emplace("write", 0);
  if (output == nullptr) return;
  // A progress line would end up among the entries on a terminal.
  run.timed("write", output->is_standard_output() ? "" : "writing", write);
  run.written.push_back(output->path());
}

template <class T>
void write_result(Run& run, OutputFile* output, const Matrix<T>& result) {
  write_result(run, output, std::ssize(result.values),
               [&] { write_matrix(*output, result.view(), run.arguments.solver.threads); });
}

/// Runs the command from beginning to end. `total` has run since the process began.
void execute(const Arguments& arguments, const Job& job, const Timer& total);

}  // namespace starinv::cli
