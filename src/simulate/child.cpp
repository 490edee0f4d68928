#include "simulate/child.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <cstring>

#include "base/comm.hpp"
#include "base/fail.hpp"
#include "io/descriptor.hpp"

namespace starinv {
namespace {

constexpr std::string_view child_name = "the simulator's process";

/// Writes the result and a zero byte, or else the message of an error and its kind.
[[noreturn]] void be_child(const std::function<std::string()>& body, int pipe) noexcept {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGABRT, SIGSEGV}) std::signal(number, SIG_DFL);
  const io::Descriptor out(fcntl(pipe, F_DUPFD, STDERR_FILENO + 1));
  const int nowhere = open("/dev/null", O_WRONLY);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) dup2(nowhere, stream);
  try {
    out.write_all(body() + '\0', child_name);
  } catch (...) {
    const Error error = current_error();
    out.write_all(error.what() + std::string(1, static_cast<char>(error.kind())), child_name);
  }
  _exit(0);
}

int wait_for(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return status;
}

std::string read_all(const io::Descriptor& in) {
  std::string text;
  std::string buffer(std::size_t{1} << 16, '\0');
  for (std::string_view part; !(part = in.read_some(buffer, child_name)).empty();) text += part;
  return text;
}

}  // namespace

std::string in_child_process(const std::function<std::string()>& body) {
  std::array<int, 2> ends{-1, -1};
  const pid_t child = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (child == 0) be_child(body, ends[1]);
  const io::Descriptor in(ends[0]);
  io::Descriptor out(ends[1]);
  if (child < 0) fail(ErrorKind::system, "cannot start {}: {}", child_name, io::last_failure());
  out = io::Descriptor();

  std::string text;
  try {
    text = read_all(in);
  } catch (...) {
    kill(child, SIGKILL);
    wait_for(child);
    throw;
  }
  if (const int status = wait_for(child); status != 0 || text.empty()) {
    fail(ErrorKind::system, "{} ended early: {}", child_name,
         WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "it gave no result");
  }
  const char kind = text.back();
  text.pop_back();
  if (kind != 0) throw Error(static_cast<ErrorKind>(kind), text);
  return text;
}

}  // namespace starinv
