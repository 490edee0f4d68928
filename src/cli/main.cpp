#include <dlfcn.h>
#include <fcntl.h>
#include <unistd.h>

#include <csignal>
#include <new>

#include "cli/run.hpp"

namespace starinv::cli {
namespace {

/// Otherwise an output file would take a closed stream's number, and get what is printed.
void occupy_closed_streams() {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDONLY);
  }
}

/// OpenBLAS's threads spin for a tenth of a second after they start, on cores that ours need. It
/// starts them again if it is ever asked to use them, as it does after a fork.
void end_idle_blas_threads() {
  const auto kind = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_parallel"));
  const auto limit =
      reinterpret_cast<void (*)(int)>(dlsym(RTLD_DEFAULT, "openblas_set_num_threads"));
  const auto end = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "blas_thread_shutdown_"));
  constexpr int own_threads = 1;  // Not none, and not OpenMP's.
  if (kind == nullptr || limit == nullptr || end == nullptr || kind() != own_threads) return;
  limit(1);
  end();
}

/// The library's collective calls fail on all ranks, and rank 0 speaks for them. Anything else may
/// fail on one rank alone, which then speaks for itself and ends the job.
int give_up(const Job& job, ErrorKind kind, const char* cause) {
  const auto complain = [&] { std::fprintf(stderr, "starinv: error: %s\n", cause); };
  const int exit_code = static_cast<int>(kind);
  if (job.root()) complain();
  if (!job.all_fail()) {
    if (!job.root()) complain();
    job.abort(exit_code);
  }
  return exit_code;
}

int run_tool(int argc, const char* const* argv) {
  const Timer total;
  occupy_closed_streams();
  end_idle_blas_threads();
  const Job job;
  // A closed pipe and a limit on the size of files are then failed writes, with a message.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    const Arguments arguments = parse_arguments(argc, argv);
    if (arguments.command != nullptr) {
      execute(arguments, job, total);
    } else if (job.root()) {
      print(stdout, arguments.help);
    }
    return 0;
  } catch (const Error& error) {
    return give_up(job, error.kind(), error.what());
  } catch (const std::bad_alloc&) {
    return give_up(job, ErrorKind::system, "out of memory");
  } catch (const std::exception& error) {
    return give_up(job, ErrorKind::system, error.what());
  }
}

}  // namespace
}  // namespace starinv::cli

int main(int argc, char** argv) { return starinv::cli::run_tool(argc, argv); }
