#include "runtime/messaging.hpp"

#include <dlfcn.h>

#include <filesystem>
#include <fstream>

#include "base/fail.hpp"
#include "runtime/environment.hpp"
#include "runtime/starpu_versions.hpp"

namespace starinv {
namespace {

/// StarPU-MPI cannot be asked whether it runs, nor be started twice, but it names its thread.
bool progress_thread_exists() {
  std::error_code ignored;
  for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task", ignored)) {
    std::string name;
    std::getline(std::ifstream(thread.path() / "comm"), name);
    if (name == "MPI") return true;
  }
  return false;
}

void start_unless_running(const Comm& comm) {
  static bool started = false;
  if (started || progress_thread_exists()) return;
  int level = 0;
  MPI_Query_thread(&level);
  if (level < MPI_THREAD_SERIALIZED) {
    fail(ErrorKind::input,
         "StarPU calls MPI from a thread of its own: start MPI by MPI_Init_thread with "
         "MPI_THREAD_MULTIPLE");
  }
  const DefaultVariable unbound("STARPU_MPI_NOBIND", "1");
  // Every transfer is explicit, so StarPU has no copies to track.
  const DefaultVariable no_cache("STARPU_MPI_CACHE", "0");
  // By default ten sends to a rank that is not ready would stall all others.
  const DefaultVariable sends("STARPU_MPI_NDETACHED_SEND", "1000000");
  if (starpu_mpi_init_comm(nullptr, nullptr, 0, comm.starpu_handle()) != 0) {
    fail(ErrorKind::system, "StarPU-MPI did not start");
  }
  started = true;
}

}  // namespace

Messaging::Messaging(const Comm& comm) {
  if (comm.size() == 1) return;
  start_unless_running(comm);
  register_communicator(comm.starpu_handle());
  // The progress thread polls on a core that a worker needs. This is Open MPI's
  // mpi_yield_when_idle, which a caller who started MPI may not have set.
  set_yield_ = reinterpret_cast<decltype(set_yield_)>(
      dlsym(RTLD_DEFAULT, "opal_progress_set_yield_when_idle"));
  if (set_yield_ != nullptr) yielded_before_ = set_yield_(true);
}

Messaging::~Messaging() {
  if (set_yield_ != nullptr) set_yield_(yielded_before_);
}

}  // namespace starinv
