#include "runtime/starpu/lifetime.hpp"

#include <cstring>
#include <optional>

#include "base/address_space.hpp"
#include "base/environment.hpp"
#include "base/fail.hpp"
#include "base/process_turn.hpp"
#include "base/signals.hpp"
#include "kernels/device/fault.hpp"
#include "runtime/node/placement.hpp"
#include "runtime/starpu/calibration_folder.hpp"
#include "runtime/starpu/device_use.hpp"
#include "runtime/starpu/policy_adapter.hpp"
#include "schedulers/own_policies.hpp"
#include "schedulers/policies.hpp"
#include "schedulers/watchdog.hpp"

namespace starinv {
namespace {

/// What StarPU is started with.
struct Setup {
  int workers;
  std::vector<int> processors;
  std::string scheduler;
  ChosenDevices devices;

  bool operator==(const Setup&) const = default;
};

/// Set while we hold StarPU.
std::optional<Setup> running;
/// Those of our StarPU, from their first use. Never destroyed, since that needs the workers.
std::shared_ptr<const OpenDevices>& opened = *new std::shared_ptr<const OpenDevices>;
/// At the last fork between two calls.
bool left_running = false;
/// A parent process had started StarPU before it forked this one, which lacks those threads.
bool inherited = false;

std::string scheduler_for(const std::string& asked, const ChosenDevices& devices) {
  // Under a StarPU that the caller has started, STARPU_SCHED has been the caller's business.
  if (asked.empty() && !running && starpu_is_initialized() != 0) return {};
  return choose_policy(asked,
                       devices.shares.empty() ? Hardware::cpus : Hardware::with_accelerators);
}

starpu_sched_policy& starpu_policy_for(const std::string& scheduler) {
  const FoundPolicy found = find_policy(scheduler);
  const starpu_sched_policy& policy =
      found.portable != nullptr ? adapted(*found.portable) : *found.native;
  return with_naps(found.plugin ? watched(policy, scheduler) : policy);
}

Setup setup_for(const RuntimeSettings& settings, const Comm& comm) {
  ChosenDevices devices;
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
  starpu_conf_noworker(&conf);
  conf.precedence_over_environment_variables = 1;
  conf.ncpus = setup.workers;
  conf.catch_signals = 0;
  conf.driver_spinning_backoff_max = 1;  // Idle workers nap, and need not spin as well.
  conf.sched_policy_name = nullptr;
  conf.sched_policy = &starpu_policy_for(setup.scheduler);
  return conf;
}

void bind_worker(void* /*unused*/) {
  const int worker = starpu_worker_get_devid(starpu_worker_get_id());
  bind_this_thread(processors_of_worker(running->processors, running->workers, worker));
}

/// No worker should be inside StarPU or a driver while the process is taken apart.
void pause_at_exit() {
  if (running && starpu_is_initialized() != 0) starpu_pause();
}

void start(const Setup& setup) {
  const KeptSignalHandlers callers;  // StarPU may load the devices' drivers.
  starpu_conf conf = configure(setup);
  const DeviceStart devices(setup.devices, conf);
  require_address_space(stack_bytes(conf.ncpus + devices.workers() + 1) + 32 * mebibyte,
                        "StarPU's workers");
  const CalibrationFolder folder({.cores = count(node_topology()),
                                  .numa_domains = std::min(numa_domains(), STARPU_MAXNUMANODES),
                                  .devices = devices.known()});
  const DefaultVariable models("STARPU_PERF_MODEL_DIR", folder.path());
  const HiddenVariable policy("STARPU_SCHED");
  const DefaultVariable silent("STARPU_SILENT", "1");
  const DefaultVariable unbound("STARPU_WORKERS_NOBIND", "1");
  const DefaultVariable whole_node("STARPU_WORKERS_GETBIND", "0");
  // Probing displays, devices and each core's cpuid takes most of the start-up, and tells StarPU
  // nothing. Nor does the PCI bus, unless it has devices to place.
  const DefaultVariable quick_topology(
      "HWLOC_COMPONENTS", fmt::format("-gl,-x86,-opencl,-cuda,-nvml,-rsmi,-levelzero{}",
                                      devices.workers() > 0 ? "" : ",-pci,-linuxio"));
  if (const int status = starpu_init(&conf); status != 0) {
    fail(ErrorKind::system, "StarPU did not start: {}", std::strerror(-status));
  }
  folder.mark_sound();
  running = setup;
  [[maybe_unused]] static const int registered = std::atexit(pause_at_exit);
  if (!setup.processors.empty()) starpu_execute_on_each_worker(bind_worker, nullptr, STARPU_CPU);
}

/// StarPU counts its users, so this leaves it running if the caller has joined it.
void shut_down() {
  opened.reset();
  starpu_shutdown();
  running.reset();
}

void start_or_join(const Setup& setup, const RuntimeSettings& settings) {
  // StarPU would abort if it had to close a device that has failed.
  if (running == setup || (running && device_has_failed())) return;
  if (running) shut_down();
  if (starpu_is_initialized() == 0) return start(setup);
  note_foreign_start();
  if (!settings.scheduler.empty()) {
    fail(ErrorKind::input,
         "the scheduler '{}' cannot be chosen, since the caller has started StarPU with its own",
         settings.scheduler);
  }
  if (starpu_cpu_worker_get_count() == 0)
    fail(ErrorKind::input, "the caller has started StarPU without CPU workers");
  if (!setup.devices.insisted) return;
  const Backend::Facts& wanted = setup.devices.backend->facts;
  if (starpu_worker_get_count_by_type(wanted.worker_type) <= 0)
    fail(ErrorKind::input, "the caller has started StarPU without {} workers", wanted.title);
}

/// A caller may shut its StarPU down between two runs, so its devices are opened for each.
std::shared_ptr<const OpenDevices> open_devices(const ChosenDevices& chosen) {
  if (chosen.backend == nullptr) return nullptr;
  const auto devices = opened ? opened : std::make_shared<const OpenDevices>(*chosen.backend);
  if (running) opened = devices;
  return devices->empty() ? nullptr : devices;
}

/// Asked of StarPU, since the caller may have chosen another than ours.
std::string running_policy() {
  const starpu_sched_policy* policy = starpu_sched_ctx_get_sched_policy(current_context());
  return policy != nullptr && policy->policy_name != nullptr ? policy->policy_name : "unnamed";
}

Workers prepare_workers(const RuntimeSettings& settings, const Comm& comm) {
  if (inherited) {
    fail(ErrorKind::input,
         "this process was forked from one that runs StarPU under MPI, or has started StarPU "
         "itself, and lacks its threads; spawn a new process");
  }
  const Held turn = take_set_up_turn();
  const Setup setup = setup_for(settings, comm);
  require_sound_policy(setup.scheduler);
  start_or_join(setup, settings);
  // For the tasks that the window lets wait.
  require_address_space(12 * mebibyte * (starpu_worker_get_count() + 1), "StarPU's tasks");
  Workers workers;
  workers.scheduler = running_policy();
  workers.chosen_scheduler = running ? running->scheduler : setup.scheduler;
  workers.need_models = !running || running->scheduler != locality_policy.name;
  for (int worker = 0; worker < static_cast<int>(starpu_worker_get_count()); ++worker)
    workers.kinds.push_back(kind_of_worker(worker));
  workers.devices = open_devices(setup.devices);
  return workers;
}

}  // namespace

void Workers::require_sound_devices() const {
  if (devices) require_no_device_fault();
}

// Unless the caller has chosen a context, the answer is one past the last, and means the first.
unsigned current_context() { return starpu_sched_ctx_get_context() % STARPU_NMAX_SCHED_CTXS; }

bool workers_can_work_in_place() {
  if (inherited) return false;
  return starpu_is_initialized() != 0 ? starpu_memory_nodes_get_numa_count() == 1
                                      : std::getenv("STARPU_USE_NUMA") == nullptr;
}

int starpu_worker_cap() { return STARPU_MAXCPUS; }

Resources check_runtime_options(const Options& options, const LocalRanks& ranks) {
  require_matching_starpu();
  const ChosenDevices devices = devices_for(options.devices, ranks.me, count(ranks.bindings));
  scheduler_for(options.scheduler, devices);
  Resources resources{count(devices.shares)};
  if (devices.backend != nullptr)
    resources.device_bytes = std::ranges::min(devices.shares, {}, &DeviceShare::bytes).bytes;
  if (!running && starpu_is_initialized() != 0)
    resources.foreign_workers = static_cast<int>(starpu_cpu_worker_get_count());
  return resources;
}

void stop_workers_before_fork() {
  // StarPU-MPI can only be shut down by all ranks together.
  if (running && !messaging_has_started() && !device_has_failed()) {
    const ShortNaps awake;
    shut_down();
  }
  left_running = starpu_is_initialized() != 0;
}

void disown_workers_after_fork() {
  inherited = inherited || left_running;
  disown_drivers();
  std::construct_at(&opened);
  running.reset();
}

Runtime::Runtime(const RuntimeSettings& settings, const Comm& comm)
    : workers_(prepare_workers(settings, comm)), messaging_(comm, settings.has_spare_core) {
  // A caller's own tasks must not have their failures passed over.
  if (workers_.devices && running) survived_.emplace();
}

}  // namespace starinv
