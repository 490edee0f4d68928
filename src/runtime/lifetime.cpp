#include "runtime/lifetime.hpp"

#include <cstring>
#include <optional>

#include "base/fail.hpp"
#include "runtime/calibration_folder.hpp"
#include "runtime/device_choice.hpp"
#include "runtime/environment.hpp"
#include "runtime/local_ranks.hpp"
#include "runtime/starpu_versions.hpp"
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
std::optional<bool> cpus_listed;

bool lists_cpus(Devices wanted) {
  if (cpus_listed) return *cpus_listed;
  const int asked = starpu_get_env_number("STARPU_OPENCL_ON_CPUS");
  return asked < 0 ? wanted == Devices::opencl : asked > 0;
}

std::vector<unsigned> devices_for(Devices wanted, int local_rank, int local_ranks) {
  if (wanted == Devices::cpu) return {};
  const std::vector<DeviceInfo> found = list_opencl_devices(lists_cpus(wanted));
  if (wanted == Devices::automatic && found.empty()) return {};
  if (const std::string obstacle = opencl_obstacle(); !obstacle.empty()) {
    if (wanted == Devices::automatic) return {};
    fail(ErrorKind::input, "{}", obstacle);
  }
  if (found.empty() && !list_opencl_devices(true).empty()) {
    fail(ErrorKind::input,
         "the only OpenCL devices are CPUs, and StarPU has left them out for this process; set "
         "STARPU_OPENCL_ON_CPUS=1");
  }
  return choose_devices(wanted, found, local_rank, local_ranks);
}

/// Ours knows nothing of devices; dmdas honours priorities too, and follows the models.
std::string scheduler_for(const std::string& asked, bool devices) {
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
  return {settings.workers, settings.processors,
          scheduler_for(settings.scheduler, !devices.empty()), devices};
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
  conf.sched_policy = &with_naps(find_policy(setup.scheduler), setup.scheduler == own_policy_name);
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
  cpus_listed = lists_cpus(wanted);
  // StarPU measures anew whenever one of these numbers changes.
  CalibrationFolder folder(fmt::format("{}.{}-{}-{}", STARPU_MAJOR_VERSION, STARPU_MINOR_VERSION,
                                       node_topology().size(),
                                       list_opencl_devices(*cpus_listed).size()));
  const DefaultVariable models("STARPU_PERF_MODEL_DIR", folder.path().c_str());
  const DefaultVariable silent("STARPU_SILENT", "1");
  const DefaultVariable unbound("STARPU_WORKERS_NOBIND", "1");
  const DefaultVariable whole_node("STARPU_WORKERS_GETBIND", "0");
  const DefaultVariable cpus("STARPU_OPENCL_ON_CPUS", *cpus_listed ? "1" : "0");
  // Probing displays and running cpuid on each core take most of the start-up, and tell StarPU
  // nothing.
  const DefaultVariable quick_topology("HWLOC_COMPONENTS", "-gl,-x86");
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
  cpus_listed = lists_cpus(Devices::cpu);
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

Workers prepare_workers(const RuntimeSettings& settings, const Comm& comm) {
  const Setup setup = setup_for(settings, comm);
  start_or_join(setup, settings);
  Workers workers;
  workers.need_models = !running || setup.scheduler != own_policy_name;
  for (int worker = 0; worker < static_cast<int>(starpu_worker_get_count()); ++worker) {
    const starpu_worker_archtype type = starpu_worker_get_type(worker);
    workers.accelerators.push_back(type != STARPU_CPU_WORKER);
    const bool used = type == STARPU_OPENCL_WORKER && !setup.devices.empty();
    workers.devices.push_back(used ? open_device(worker) : nullptr);
  }
  return workers;
}

}  // namespace

int starpu_worker_cap() { return STARPU_MAXCPUS; }

void check_runtime_options(const Options& options) {
  find_policy(scheduler_for(options.scheduler, !devices_for(options.devices, 0, 1).empty()));
}

Runtime::Runtime(const RuntimeSettings& settings, const Comm& comm)
    : workers_(prepare_workers(settings, comm)), messaging_(comm) {}

}  // namespace starinv
