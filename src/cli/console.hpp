#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <mutex>
#include <string>
#include <thread>

#include "cli/arguments.hpp"
#include "cli/job.hpp"

namespace starinv::cli {

/// Nobody may be listening, which is no failure.
void print(std::FILE* stream, std::string_view text);

/// Messages and progress on standard error. Only rank 0 speaks.
class Console {
 public:
  Console(const Arguments& arguments, const Job& job);
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console();

  void say(Severity severity, std::string_view text);
  MessageHandler message_handler();

  /// Shown once the phase has lasted a while. A fraction of 0 is left out, and an empty phase
  /// clears the line.
  void progress(std::string_view phase, double fraction = 0);
  ProgressHandler progress_handler();

 private:
  using Clock = std::chrono::steady_clock;

  void keep_drawing();
  void erase_line();

  bool root_;
  Severity least_;
  bool terminal_;  ///< One line is redrawn there. Elsewhere each is a new one.

  std::mutex mutex_;  ///< Guards all below, and standard error.
  std::condition_variable closed_;
  bool closing_ = false;
  bool drawn_ = false;
  std::string phase_;
  double fraction_ = 0;
  Clock::time_point phase_start_;
  double next_line_ = 0;  ///< In seconds from the start of the phase.
  std::thread painter_;   ///< Runs if progress is shown. Some phases never report a fraction.
};

}  // namespace starinv::cli
