#pragma once

#include <memory>
#include <string>

#include "kernels/device/queue.hpp"

namespace starinv {

/// Loads CLBlast, which a run on CPUs should not pay for. Empty if that works.
std::string clblast_obstacle();

/// That of the calling worker.
std::unique_ptr<DeviceQueue> open_opencl_queue();

}  // namespace starinv
