#pragma once

#include <span>
#include <vector>

#include "runtime/devices/opencl.hpp"
#include "starinv/options.hpp"

namespace starinv {

/// The positions in `found` of the devices that one of a node's ranks drives. The ranks divide the
/// devices, or share them if there are too few. Fails if `wanted` insists and none will do.
std::vector<unsigned> choose_devices(Devices wanted, std::span<const DeviceInfo> found,
                                     int local_rank, int local_ranks);

}  // namespace starinv
