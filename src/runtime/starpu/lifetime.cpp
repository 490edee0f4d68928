#include "runtime/starpu/lifetime.hpp"

#include <cstring>
#include <optional>

#include "base/fail.hpp"
#include "runtime/devices/choice.hpp"
#include "runtime/node/local_ranks.hpp"
#include "runtime/starpu/calibration_folder.hpp"
#include "runtime/starpu/environment.hpp"
#include "runtime/starpu/versions.hpp"
#include "schedulers/policies.hpp"

namespace starinv {
namespace {

/// What StarPU is started with.
struct Setup {
  int workers;
  std::vector<int> processors;
  std::string scheduler;
  std::vector<unsigned> devices;

  bool operator==(const Setup&) const = default;
};

/// Set while we hold StarPU.
std::optional<Setup> running;
/// StarPU lists the OpenCL devices once in a process, with or without those that are CPUs.
std::optional<Listing> listed;
/// At the last fork between two calls.
bool left_running = false;
/// What a parent process had started before it forked this one, which lacks those threads.
struct {
  bool starpu = false;
  bool opencl = false;
} inherited;

Listing listing_for(Devices wanted) {
  if (listed) return *listed;
  const int asked = starpu_get_env_number("STARPU_OPENCL_ON_CPUS");
  const bool with_cpus = asked < 0 ? wanted == Devices::opencl : asked > 0;
  return with_cpus ? Listing::with_cpus : Listing::accelerators;
}

std::vector<unsigned> devices_for(Devices wanted, int local_rank, int local_ranks) {
  if (wanted == Devices::cpu) return {};
  if (inherited.opencl) {
    if (wanted == Devices::automatic) return {};
    fail(ErrorKind::input,
         "OpenCL cannot be used in a process that was forked after its parent's first call; spawn "
         "a new process");
  }
  const std::vector<DeviceInfo> found = list_opencl_devices(listing_for(wanted));
  if (wanted == Devices::automatic && found.empty()) return {};
  if (const std::string obstacle = opencl_obstacle(); !obstacle.empty()) {
    if (wanted == Devices::automatic) return {};
    fail(ErrorKind::input, "{}", obstacle);
  }
  if (found.empty() && !list_opencl_devices(Listing::with_cpus).empty()) {
    fail(ErrorKind::input,
         "the only OpenCL devices are CPUs, and StarPU has left them out for this process; set "
         "STARPU_OPENCL_ON_CPUS=1");
  }
  return choose_devices(wanted, found, local_rank, local_ranks);
}

/// Ours knows nothing of devices; dmdas honours priorities too, and follows the models.
std::string scheduler_for(const std::string& asked, std::span<const unsigned> chosen) {
  const bool devices = !chosen.empty();
  if (asked.empty()) return devices ? "dmdas" : std::string(own_policy_name);
  if (devices && asked == own_policy_name) {
    fail(ErrorKind::input,
         "the scheduler '{}' is for CPU workers alone; with devices take the default, dmdas, or "
         "another of StarPU's",
         asked);
  }
  return asked;
}

Setup setup_for(const RuntimeSettings& settings, const Comm& comm) {
  std::vector<unsigned> devices;
  if (settings.devices != Devices::cpu) {
    const LocalRanks ranks = find_local_ranks(comm);
    devices = devices_for(settings.devices, ranks.me, count(ranks.bindings));
  }
  return {settings.workers, settings.processors, scheduler_for(settings.scheduler, devices),
          devices};
}

starpu_conf configure(const Setup& setup) {
  starpu_conf conf;
  starpu_conf_init(&conf);
  disable_other_workers(conf);
  conf.precedence_over_environment_variables = 1;
  conf.ncpus = setup.workers;
  conf.nopencl = count(setup.devices);
  conf.use_explicit_workers_opencl_gpuid = setup.devices.empty() ? 0 : 1;
  std::copy(setup.devices.begin(), setup.devices.end(), conf.workers_opencl_gpuid);
  conf.catch_signals = 0;
  conf.sched_policy_name = nullptr;
  const Wake wake = setup.scheduler == own_policy_name ? Wake::one : Wake::all;
  conf.sched_policy = &with_naps(find_policy(setup.scheduler), wake);
  return conf;
}

void bind_worker(void* /*unused*/) {
  bind_this_thread(running->processors.at(starpu_worker_get_devid(starpu_worker_get_id())));
}

/// No worker should be inside StarPU or a driver while the process is taken apart.
void pause_at_exit() {
  if (running && starpu_is_initialized() != 0) starpu_pause();
}

void start(const Setup& setup, Devices wanted) {
  starpu_conf conf = configure(setup);
  listed = listing_for(wanted);
  const std::size_t devices = list_opencl_devices(*listed).size();
  // StarPU measures anew whenever one of these numbers changes.
  CalibrationFolder folder(fmt::format("{}.{}-{}-{}", STARPU_MAJOR_VERSION, STARPU_MINOR_VERSION,
                                       node_topology().size(), devices));
  const DefaultVariable models("STARPU_PERF_MODEL_DIR", folder.path().c_str());
  const DefaultVariable silent("STARPU_SILENT", "1");
  const DefaultVariable unbound("STARPU_WORKERS_NOBIND", "1");
  const DefaultVariable whole_node("STARPU_WORKERS_GETBIND", "0");
  const DefaultVariable cpus("STARPU_OPENCL_ON_CPUS", *listed == Listing::with_cpus ? "1" : "0");
  // Probing displays and running cpuid on each core take most of the start-up, and tell StarPU
  // nothing. Nor does the PCI bus, unless it has devices to place.
  const DefaultVariable quick_topology("HWLOC_COMPONENTS",
                                       devices > 0 ? "-gl,-x86" : "-gl,-x86,-pci,-linuxio");
  if (const int status = starpu_init(&conf); status != 0) {
    fail(ErrorKind::system, "StarPU did not start: {}", std::strerror(-status));
  }
  folder.mark_calibrated();
  running = setup;
  [[maybe_unused]] static const int registered = std::atexit(pause_at_exit);
  if (!setup.processors.empty()) starpu_execute_on_each_worker(bind_worker, nullptr, STARPU_CPU);
}

/// StarPU counts its users, so this shutdown leaves it running if the caller has joined it.
void start_or_join(const Setup& setup, const RuntimeSettings& settings) {
  if (running == setup) return;
  if (running) starpu_shutdown();
  running.reset();
  if (starpu_is_initialized() == 0) return start(setup, settings.devices);
  listed = listing_for(Devices::cpu);
  if (!settings.scheduler.empty()) {
    fail(ErrorKind::input,
         "the scheduler '{}' cannot be chosen, since the caller has started StarPU with its own",
         settings.scheduler);
  }
  if (starpu_cpu_worker_get_count() == 0)
    fail(ErrorKind::input, "the caller has started StarPU without CPU workers");
  if (settings.devices == Devices::opencl && starpu_opencl_worker_get_count() == 0)
    fail(ErrorKind::input, "the caller has started StarPU without OpenCL workers");
}

/// Asked of StarPU, since STARPU_SCHED or the caller may have chosen another than ours.
std::string running_policy() {
  const starpu_sched_policy* policy = starpu_sched_ctx_get_sched_policy(current_context());
  return policy != nullptr && policy->policy_name != nullptr ? policy->policy_name : "unnamed";
}

Workers prepare_workers(const RuntimeSettings& settings, const Comm& comm) {
  if (inherited.starpu) {
    fail(ErrorKind::input,
         "this process was forked from one that runs StarPU under MPI, or has started StarPU "
         "itself, and lacks its threads; spawn a new process");
  }
  const Setup setup = setup_for(settings, comm);
  start_or_join(setup, settings);
  Workers workers;
  workers.scheduler = running_policy();
  workers.need_models =
      !running || setup.scheduler != own_policy_name || workers.scheduler != own_policy_name;
  for (int worker = 0; worker < static_cast<int>(starpu_worker_get_count()); ++worker) {
    const starpu_worker_archtype type = starpu_worker_get_type(worker);
    workers.processors.push_back(type == STARPU_CPU_WORKER ? Processor::cpu
                                                           : Processor::accelerator);
    const bool used = type == STARPU_OPENCL_WORKER && !setup.devices.empty();
    workers.devices.push_back(used ? open_device(worker) : nullptr);
  }
  return workers;
}

}  // namespace

// Unless the caller has chosen a context, the answer is one past the last, and means the first.
unsigned current_context() { return starpu_sched_ctx_get_context() % STARPU_NMAX_SCHED_CTXS; }

int starpu_worker_cap() { return STARPU_MAXCPUS; }

void check_runtime_options(const Options& options) {
  find_policy(scheduler_for(options.scheduler, devices_for(options.devices, 0, 1)));
}

void stop_workers_before_fork() {
  // StarPU-MPI can only be shut down by all ranks together.
  if (running && !messaging_has_started()) {
    const ShortNaps awake;
    starpu_shutdown();
    running.reset();
  }
  left_running = starpu_is_initialized() != 0;
}

void disown_workers_after_fork() {
  inherited = {.starpu = inherited.starpu || left_running, .opencl = listed.has_value()};
  running.reset();
}

Runtime::Runtime(const RuntimeSettings& settings, const Comm& comm)
    : workers_(prepare_workers(settings, comm)), messaging_(comm) {}

}  // namespace starinv
