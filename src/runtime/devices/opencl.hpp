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
};

/// Why this build or this machine cannot use any device; empty if nothing is amiss.
std::string opencl_obstacle();

enum class Listing { accelerators, with_cpus };

/// In the order in which StarPU numbers them.
std::vector<DeviceInfo> list_opencl_devices(Listing listing);

/// Works through the queue of one of StarPU's OpenCL workers, and must end before that worker does.
std::unique_ptr<Device> open_device(int worker);

}  // namespace starinv
