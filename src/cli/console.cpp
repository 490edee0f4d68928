#include "cli/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

namespace starinv::cli {
namespace {

constexpr double long_phase_seconds = 0.7;
constexpr double longest_silence_seconds = 60;

bool on_terminal() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

Severity least_severity(const Arguments& arguments) {
  if (arguments.verbose) return Severity::detail;
  return arguments.quiet ? Severity::warning : Severity::note;
}

std::string progress_line(std::string_view phase, double fraction, double seconds) {
  if (fraction <= 0) return fmt::format("\r{} {:.0f} s\033[K", phase, seconds);
  constexpr int width = 30;
  const std::string done(static_cast<std::size_t>(fraction * width), '#');
  return fmt::format("\r{} [{:<{}}] {:3.0f}% {:.0f} s\033[K", phase, done, width, 100 * fraction,
                     seconds);
}

std::string plain_line(std::string_view phase, double fraction, double seconds) {
  const std::string share = fraction <= 0 ? "" : fmt::format(" {:.0f}%", 100 * fraction);
  return fmt::format("starinv: progress: {}{} {:.0f} s\n", phase, share, seconds);
}

}  // namespace

void print(std::FILE* stream, std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stream);
  std::fflush(stream);
}

Console::Console(const Arguments& arguments, const Job& job)
    : root_(job.root()), least_(least_severity(arguments)), terminal_(on_terminal()) {
  // A launcher hides the user's terminal.
  const bool launched = job.communicator() != MPI_COMM_NULL;
  if (root_ && !arguments.quiet && (terminal_ || launched || arguments.verbose))
    painter_ = std::thread([this] { keep_drawing(); });
}

Console::~Console() {
  if (!painter_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
    erase_line();
  }
  closed_.notify_one();
  painter_.join();
}

void Console::say(Severity severity, std::string_view text) {
  if (!root_ || severity < least_) return;
  const char* label = severity == Severity::warning ? "warning: "
                      : severity == Severity::note  ? "note: "
                                                    : "";
  const std::lock_guard lock(mutex_);
  erase_line();
  print(stderr, fmt::format("starinv: {}{}\n", label, text));
}

MessageHandler Console::message_handler() {
  return [this](Severity severity, std::string_view text) { say(severity, text); };
}

void Console::progress(std::string_view phase, double fraction) {
  if (!painter_.joinable()) return;
  const std::lock_guard lock(mutex_);
  fraction_ = std::clamp(fraction, 0.0, 1.0);
  if (phase == phase_) return;
  erase_line();
  phase_ = phase;
  phase_start_ = Clock::now();
  next_line_ = long_phase_seconds;
}

ProgressHandler Console::progress_handler() {
  if (!painter_.joinable()) return {};
  return [this](std::string_view phase, double fraction) { progress(phase, fraction); };
}

void Console::keep_drawing() {
  std::unique_lock lock(mutex_);
  while (!closed_.wait_for(lock, std::chrono::milliseconds(150), [this] { return closing_; })) {
    const double seconds = std::chrono::duration<double>(Clock::now() - phase_start_).count();
    if (phase_.empty() || seconds < next_line_) continue;
    if (terminal_) {
      print(stderr, progress_line(phase_, fraction_, seconds));
      drawn_ = true;
    } else {
      print(stderr, plain_line(phase_, fraction_, seconds));
      next_line_ = seconds + std::min(2 * seconds, longest_silence_seconds);
    }
  }
}

void Console::erase_line() {
  if (drawn_) print(stderr, "\r\033[K");
  drawn_ = false;
}

}  // namespace starinv::cli
