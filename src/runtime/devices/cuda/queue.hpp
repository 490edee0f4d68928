#pragma once

#include <memory>

#include "kernels/device/queue.hpp"

namespace starinv {

/// The stream of the calling worker.
std::unique_ptr<DeviceQueue> open_cuda_queue();

}  // namespace starinv
