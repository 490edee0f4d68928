#include "runtime/starpu/device_use.hpp"

#include <starpu.h>

#include "base/fail.hpp"
#include "base/signals.hpp"
#include "runtime/devices/fault.hpp"

namespace starinv {
namespace {

/// StarPU lists the OpenCL devices once in a process, with or without those that are CPUs.
std::optional<Listing> listed;
bool drivers_loaded = false;
bool drivers_inherited = false;

Listing listing_for(Devices wanted) {
  if (listed) return *listed;
  const int asked = starpu_get_env_number("STARPU_OPENCL_ON_CPUS");
  const bool with_cpus = asked < 0 ? wanted == Devices::opencl : asked > 0;
  return with_cpus ? Listing::with_cpus : Listing::accelerators;
}

std::vector<DeviceInfo> list_devices(Listing listing) {
  const KeptSignalHandlers callers;  // A driver's compiler installs its own.
  drivers_loaded = true;
  return list_opencl_devices(listing);
}

}  // namespace

std::vector<DeviceShare> devices_for(Devices wanted, int local_rank, int local_ranks) {
  if (wanted == Devices::cpu) return {};
  if (wanted == Devices::automatic && (drivers_inherited || device_has_failed())) return {};
  require_no_device_fault();
  if (drivers_inherited) {
    fail(ErrorKind::input,
         "OpenCL cannot be used in a process that was forked after its parent had loaded the "
         "drivers; spawn a new process");
  }
  const std::vector<DeviceInfo> found = list_devices(listing_for(wanted));
  if (wanted == Devices::automatic && found.empty()) return {};
  if (const std::string obstacle = opencl_obstacle(); !obstacle.empty()) {
    if (wanted == Devices::automatic) return {};
    fail(ErrorKind::input, "{}", obstacle);
  }
  if (found.empty() && !list_devices(Listing::with_cpus).empty()) {
    fail(ErrorKind::input,
         "the only OpenCL devices are CPUs, and StarPU has left them out for this process; set "
         "STARPU_OPENCL_ON_CPUS=1");
  }
  return choose_devices(wanted, found, local_rank, local_ranks);
}

DeviceStart::DeviceStart(const std::vector<DeviceShare>& chosen, Devices wanted) {
  if (chosen.empty() && hidden_.emplace().in_force()) return;
  listed = listing_for(wanted);
  variables_.emplace_back("STARPU_OPENCL_ON_CPUS", *listed == Listing::with_cpus ? "1" : "0");
  const std::vector<DeviceInfo> found = list_devices(*listed);
  known_ = count(found);
  for (const DeviceShare& share : chosen) {
    // StarPU would abort.
    if (!claims_.emplace_back(claim_device(found.at(share.device)))) {
      if (wanted == Devices::automatic) continue;
      fail(ErrorKind::system,
           "the OpenCL device '{}' cannot be opened; another process may hold it",
           found[share.device].name);
    }
    devices_.push_back(share.device);
    variables_.emplace_back(fmt::format("STARPU_LIMIT_OPENCL_{}_MEM", share.device),
                            std::to_string(std::max<std::size_t>(share.bytes >> 20, 1)));
  }
}

void note_foreign_start() {
  listed = listing_for(Devices::cpu);
  drivers_loaded = true;
}

void disown_drivers() { drivers_inherited = drivers_loaded; }

}  // namespace starinv
