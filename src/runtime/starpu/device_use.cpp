#include "runtime/starpu/device_use.hpp"

#include "base/fail.hpp"
#include "base/signals.hpp"
#include "kernels/device/fault.hpp"
#include "runtime/starpu/blocks.hpp"
#include "runtime/starpu/own_build.hpp"

namespace starinv {
namespace {

bool drivers_loaded = false;
bool drivers_inherited = false;

}  // namespace

ChosenDevices devices_for(Devices wanted, int local_rank, int local_ranks) {
  if (wanted == Devices::cpu) return {};
  if (wanted == Devices::automatic && (drivers_inherited || device_has_failed())) return {};
  require_no_device_fault();
  if (drivers_inherited) {
    fail(ErrorKind::input,
         "devices cannot be used in a process that was forked after its parent had loaded their "
         "drivers; spawn a new process");
  }
  const KeptSignalHandlers callers;  // A driver's compiler installs its own.
  drivers_loaded = true;
  return choose_devices(wanted, backends(), local_rank, local_ranks);
}

DeviceStart::DeviceStart(const ChosenDevices& chosen, starpu_conf& conf) {
  std::vector<unsigned> devices;
  for (const DeviceShare& share : chosen.shares) {
    const Backend& backend = *chosen.backend;
    // StarPU would abort.
    if (!claims_.emplace_back(backend.claim(share.device))) {
      if (!chosen.insisted) continue;
      fail(ErrorKind::system, "the {} device '{}' cannot be opened; another process may hold it",
           backend.facts.title, backend.list().at(share.device).name);
    }
    devices.push_back(share.device);
    variables_.emplace_back(fmt::format("STARPU_LIMIT_{}_{}_MEM", backend.facts.key, share.device),
                            std::to_string(std::max<std::size_t>(share.bytes >> 20, 1)));
  }
  workers_ = count(devices);
  for (const Backend* backend : backends()) {
    const bool used = backend == chosen.backend && !devices.empty();
    const bool listed = used || !has_own_starpu;
    if (used) backend->configure(conf, devices);
    if (listed) backend->prepare_listing(variables_);
    drivers_loaded = drivers_loaded || listed;
    known_.push_back(listed ? count(backend->list()) : 0);
  }
}

OpenDevices::OpenDevices(const Backend& backend)
    : backend_(backend), devices_(starpu_worker_get_count()) {
  for (int worker = 0; worker < count(devices_); ++worker) {
    if (starpu_worker_get_type(worker) == backend.facts.worker_type) workers_.push_back(worker);
  }
  std::vector<std::exception_ptr> failures(devices_.size());
  const KeptSignalHandlers callers;
  on_each_worker([&](int worker) {
    try {
      const unsigned node = starpu_worker_get_memory_node(worker);
      devices_[worker] = std::make_unique<Device>(
          backend.open(), [node](std::size_t bytes) { return allocate_on_device(node, bytes); });
    } catch (...) {
      failures[worker] = std::current_exception();
    }
  });
  for (const unsigned worker : workers_) {
    if (failures[worker]) std::rethrow_exception(failures[worker]);
    const starpu_ssize_t room = starpu_memory_get_total(starpu_worker_get_memory_node(worker));
    room_ = std::min(room_, static_cast<std::size_t>(room));
    largest_buffer_ = std::min(largest_buffer_, devices_[worker]->largest_buffer());
    pin(devices_[worker]->host_memory());
  }
}

// A device that has failed may refuse even this.
OpenDevices::~OpenDevices() {
  const SurvivedFaults survived;
  on_each_worker([this](int worker) { devices_[worker].reset(); });
}

void OpenDevices::on_each_worker(std::function<void(int)> call) {
  if (empty()) return;
  const auto in_worker = [](void* argument) {
    (*static_cast<decltype(call)*>(argument))(starpu_worker_get_id());
  };
  starpu_execute_on_specific_workers(in_worker, &call, workers_.size(), workers_.data(), "starinv");
}

void OpenDevices::pin(const Pages& pages) const {
  pages.pin_once([&](void* memory, std::size_t bytes) {
    std::shared_ptr<void> pinned =
        backend_.pin(starpu_worker_get_devid(workers_[0]), memory, bytes);
    // Transfers work without it, and a second try would fail as well.
    return pinned ? pinned : std::make_shared<char>();
  });
}

Devices kind_of_worker(int worker) {
  const starpu_worker_archtype type = starpu_worker_get_type(worker);
  for (const Backend* backend : backends()) {
    if (backend->facts.worker_type == type) return backend->facts.kind;
  }
  return Devices::cpu;
}

void note_foreign_start() {
  for (const Backend* backend : backends()) backend->note_foreign_listing();
  drivers_loaded = true;
}

void disown_drivers() { drivers_inherited = drivers_loaded; }

}  // namespace starinv
