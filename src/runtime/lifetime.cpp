#include "runtime/lifetime.hpp"

#include <starpu.h>
#include <starpu_mpi.h>

#include <cstdlib>
#include <cstring>
#include <optional>

#include "base/fail.hpp"
#include "runtime/calibration_folder.hpp"
#include "runtime/placement.hpp"
#include "schedulers/locality_policy.hpp"

namespace starinv {
namespace {

/// Some of StarPU's settings exist only as environment variables. The user's own values win.
class DefaultVariable {
 public:
  DefaultVariable(const char* name, const char* value)
      : name_(std::getenv(name) == nullptr ? name : nullptr) {
    if (name_ != nullptr) setenv(name_, value, 0);
  }
  DefaultVariable(const DefaultVariable&) = delete;
  DefaultVariable& operator=(const DefaultVariable&) = delete;
  ~DefaultVariable() {
    if (name_ != nullptr) unsetenv(name_);
  }

 private:
  const char* name_;
};

std::optional<RuntimeSettings> running;  // Set while StarPU is up, paused or not.

void bind_worker(void* processors) {
  bind_this_thread(static_cast<std::vector<int>*>(processors)->at(starpu_worker_get_id()));
}

void start(const RuntimeSettings& settings) {
  const CalibrationFolder folder;
  const DefaultVariable models("STARPU_PERF_MODEL_DIR", folder.path().c_str());
  const DefaultVariable silent("STARPU_SILENT", "1");
  const DefaultVariable unbound("STARPU_WORKERS_NOBIND", "1");
  starpu_conf conf;
  starpu_conf_init(&conf);
  conf.precedence_over_environment_variables = 1;
  conf.ncpus = settings.workers;
  conf.ncuda = 0;
  conf.nopencl = 0;
  conf.catch_signals = 0;
  conf.sched_policy_name = nullptr;
  conf.sched_policy = &locality_policy();
  if (const int status = starpu_init(&conf); status != 0) {
    fail(ErrorKind::system, "StarPU did not start: {}", std::strerror(-status));
  }
  running = settings;
  if (!settings.processors.empty()) {
    starpu_execute_on_each_worker(bind_worker, &running->processors, STARPU_CPU);
  }
}

void start_starpu_mpi(const Comm& comm) {
  static bool started = false;
  if (started) return;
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

int starpu_worker_cap() { return STARPU_MAXCPUS; }

Runtime::Awake::Awake(const RuntimeSettings& settings) {
  if (running) starpu_resume();
  if (running == settings) return;
  if (running) starpu_shutdown();
  running.reset();
  start(settings);
}

Runtime::Awake::~Awake() { starpu_pause(); }

Runtime::Runtime(const RuntimeSettings& settings, const Comm& comm) : awake_(settings) {
  if (comm.size() > 1) start_starpu_mpi(comm);
  // No message may reach a rank whose StarPU is still restarting.
  comm.agree();
}

}  // namespace starinv
