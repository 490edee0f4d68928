#include "runtime/starpu/messaging.hpp"

#include <starpu_mpi.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <optional>

#include "base/environment.hpp"
#include "base/fail.hpp"

namespace starinv {
namespace {

using Thread = std::filesystem::path;

bool is_progress_thread(const Thread& thread) {
  std::string name;
  std::getline(std::ifstream(thread / "comm"), name);
  return name == "MPI";
}

/// StarPU-MPI cannot be asked whether it runs, nor be started twice, but it names its thread.
/// Empty if there is none.
Thread find_progress_thread() {
  std::error_code ignored;
  for (const auto& thread : std::filesystem::directory_iterator("/proc/self/task", ignored)) {
    if (is_progress_thread(thread)) return thread;
  }
  return {};
}

void start_messaging(const Comm& comm) {
  const DefaultVariable unbound("STARPU_MPI_NOBIND", "1");
  // Every transfer is explicit, so StarPU has no copies to track.
  const DefaultVariable no_cache("STARPU_MPI_CACHE", "0");
  // Messages go from host to host, where a device's steps look for the exchanges of a pivot.
  const DefaultVariable through_host("STARPU_MPI_GPUDIRECT", "0");
  // By default ten sends to a rank that is not ready would stall all others.
  const DefaultVariable sends("STARPU_MPI_NDETACHED_SEND", "1000000");
  if (starpu_mpi_init_comm(nullptr, nullptr, 0, comm.starpu_handle()) != 0) {
    fail(ErrorKind::system, "StarPU-MPI did not start");
  }
}

/// The progress thread, from the first run on several ranks. Empty on a system that does not tell.
std::optional<Thread> known;

const Thread& start_unless_running(const Comm& comm) {
  if (known && (known->empty() || is_progress_thread(*known))) return *known;
  if (find_progress_thread().empty()) start_messaging(comm);
  return known.emplace(find_progress_thread());
}

/// When the caller shuts StarPU-MPI down, it leaves a receive posted that would swallow a message
/// of its successor. All ranks shut down together, so they all take a new communicator here.
MPI_Comm communicator_for(const Thread& thread, const Comm& comm) {
  static std::map<MPI_Comm, std::pair<Thread, MPI_Comm>> in_use;
  const auto [entry, fresh] = in_use.try_emplace(comm.handle(), thread, comm.starpu_handle());
  auto& [user, communicator] = entry->second;
  if (!fresh && user == thread) return communicator;
  if (!fresh) {
    comm.agree();
    if (MPI_Comm_dup(comm.handle(), &communicator) != MPI_SUCCESS)
      fail(ErrorKind::system, "MPI could not duplicate the communicator");
    user = thread;
  }
  starpu_mpi_comm_register(communicator);
  return communicator;
}

}  // namespace

bool messaging_has_started() { return known.has_value(); }

Messaging::Messaging(const Comm& comm, bool has_spare_core) {
  if (comm.size() == 1) return;
  const Carrier own = !other_threads_may_call_mpi() ? Carrier::caller
                      : has_spare_core              ? Carrier::starpu
                                                    : Carrier::workers;
  carrier_ = static_cast<Carrier>(comm.max(static_cast<int>(own)));
  communicator_ = carrier_ == Carrier::caller ? comm.starpu_handle()
                                              : communicator_for(start_unless_running(comm), comm);
  polite_.emplace();
}

}  // namespace starinv
