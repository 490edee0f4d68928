#pragma once

#include <span>
#include <vector>

#include "runtime/devices/opencl.hpp"
#include "starinv/options.hpp"

namespace starinv {

struct DeviceShare {
  unsigned device;    ///< Its position in the list.
  std::size_t bytes;  ///< For the rank's copies of blocks.

  bool operator==(const DeviceShare&) const = default;
};

/// The devices that one of a node's ranks drives. The ranks divide the devices, or if there are too
/// few, their memory. Fails if `wanted` insists and none will do.
std::vector<DeviceShare> choose_devices(Devices wanted, std::span<const DeviceInfo> found,
                                        int local_rank, int local_ranks);

}  // namespace starinv
