#include "cli/job.hpp"

#include <sys/resource.h>

#include <cstdlib>
#include <fstream>
#include <string>
#include <thread>

namespace starinv::cli {
namespace {

using namespace std::chrono_literals;

bool under_launcher() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_ID",
                           "MV2_COMM_WORLD_SIZE", "PALS_RANKID", "ALPS_APP_PE"}) {
    if (std::getenv(name) != nullptr) return true;
  }
  // Slurm's other variables are also set for a batch script, and for a shell on a node.
  const char* tasks = std::getenv("SLURM_STEP_NUM_TASKS");
  return tasks != nullptr && std::string_view(tasks) != "1";
}

template <class T>
T reduced(T value, MPI_Datatype type, MPI_Op operation, MPI_Comm communicator) {
  if (communicator != MPI_COMM_NULL)
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, type, operation, communicator);
  return value;
}

}  // namespace

Job::Job() {
  if (!under_launcher()) return;
  // A rank that waits would poll without pause, on a core that another may need.
  setenv("OMPI_MCA_mpi_yield_when_idle", "1", 0);
  setenv("HOME", "/nonexistent", 0);  // Open MPI 5 does not start without one.
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_MULTIPLE, &provided);
  communicator_ = MPI_COMM_WORLD;
  MPI_Comm_rank(communicator_, &rank_);
  MPI_Comm_size(communicator_, &size_);
  MPI_Comm_dup(communicator_, &failures_);
}

Job::~Job() {
  if (communicator_ == MPI_COMM_NULL) return;
  MPI_Comm_free(&failures_);
  MPI_Finalize();
}

Offset Job::sum(Offset value) const { return reduced(value, MPI_INT64_T, MPI_SUM, communicator_); }
Offset Job::max(Offset value) const { return reduced(value, MPI_INT64_T, MPI_MAX, communicator_); }
double Job::max(double value) const { return reduced(value, MPI_DOUBLE, MPI_MAX, communicator_); }

bool Job::all_fail() const {
  if (size_ == 1) return true;
  const auto deadline = std::chrono::steady_clock::now() + 3s;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(failures_, &request);
  int done = 0;
  while (MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0 &&
         std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(1ms);
  }
  return done != 0;
}

void Job::abort(int exit_code) const { MPI_Abort(communicator_, exit_code); }

Offset peak_memory_bytes() {
  // getrusage() also counts what the process held before exec, as a copy of its parent.
  std::ifstream status("/proc/self/status");
  Offset kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:" && status >> kibibytes) return kibibytes * 1024;
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return Offset{usage.ru_maxrss} * 1024;
}

}  // namespace starinv::cli
