#pragma once

#include <span>
#include <vector>

#include "runtime/devices/backend.hpp"

namespace starinv {

struct DeviceShare {
  unsigned device;    ///< Its position in the list.
  std::size_t bytes;  ///< For the rank's copies of blocks.

  bool operator==(const DeviceShare&) const = default;
};

/// The devices that one rank drives, which are all of one kind.
struct ChosenDevices {
  const Backend* backend = nullptr;  ///< Null if there are none.
  std::vector<DeviceShare> shares{};
  bool insisted = false;  ///< They were asked for by their kind, so none may be left out.

  bool operator==(const ChosenDevices&) const = default;
};

/// For one of a node's ranks. The ranks divide the devices, or if there are too few, their memory.
/// It opens none, and fails if `wanted` names a kind of which none will do.
ChosenDevices choose_devices(Devices wanted, std::span<const Backend* const> backends,
                             int local_rank, int local_ranks);

}  // namespace starinv
