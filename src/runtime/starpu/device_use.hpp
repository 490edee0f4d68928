// Which OpenCL devices this process's StarPU knows, and which of them it drives.
#pragma once

#include <list>
#include <memory>
#include <optional>
#include <vector>

#include "base/environment.hpp"
#include "runtime/devices/choice.hpp"
#include "runtime/starpu/hidden_devices.hpp"

namespace starinv {

/// For one of a node's ranks. It opens none, and fails if `wanted` insists and there is none.
std::vector<DeviceShare> devices_for(Devices wanted, int local_rank, int local_ranks);

/// What must hold while StarPU starts.
class DeviceStart {
 public:
  /// A device that refuses to open is left out, or is an error if `wanted` insists.
  DeviceStart(const std::vector<DeviceShare>& chosen, Devices wanted);

  const std::vector<unsigned>& devices() const { return devices_; }
  /// How many StarPU will find, whether it uses them or not.
  int known() const { return known_; }

 private:
  std::optional<HiddenDevices> hidden_;
  std::list<DefaultVariable> variables_;
  std::vector<std::shared_ptr<void>> claims_;
  std::vector<unsigned> devices_;
  int known_ = 0;
};

/// StarPU has been started by the caller, and has listed the devices as the caller's variables say.
void note_foreign_start();

/// In a child of fork(), which lacks the threads of any driver that its parent had loaded.
void disown_drivers();

}  // namespace starinv
