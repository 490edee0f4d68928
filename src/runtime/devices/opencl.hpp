// All that depends on OpenCL. A build without it finds no device.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/device.hpp"

namespace starinv {

struct DeviceInfo {
  std::string name;
  bool cpu = false;
  bool double_precision = true;
  std::size_t bytes = 0;
  void* id = nullptr;  ///< OpenCL's.
};

/// Why this build or this machine cannot use any device; empty if nothing is amiss.
std::string opencl_obstacle();

enum class Listing { accelerators, with_cpus };

/// In the order in which StarPU numbers them. This loads the drivers, but opens no device.
std::vector<DeviceInfo> list_opencl_devices(Listing listing);

/// Keeps the device open while the result lives. Null if it refuses, as one does that is another
/// process's alone.
std::shared_ptr<void> claim_device(const DeviceInfo& device);

/// Works through the queue of one of StarPU's OpenCL workers, and must end before that worker does.
std::unique_ptr<Device> open_device(int worker);

/// What a device holds of one block. The moves return when they have ended; a failure is recorded
/// as the device's fault.
class DeviceCopy {
 public:
  virtual ~DeviceCopy() = default;

  /// For a Device. Null if the device had no room, so that the copy lies in the host's memory.
  virtual void* buffer() const = 0;
  virtual void write(const void* from) = 0;
  virtual void read(void* to) = 0;
};

/// `device` is StarPU's number for it. Null if the device has no room.
std::unique_ptr<DeviceCopy> allocate_on_device(int device, std::size_t bytes);

}  // namespace starinv
