// Our blocks as StarPU's data.
//
// They are StarPU's variables, except on an OpenCL device. There StarPU's own methods abort when a
// transfer fails, and wait for ever when the driver has less room than StarPU counts on.
#pragma once

#include <starpu.h>

#include "runtime/devices/opencl.hpp"

namespace starinv {

starpu_data_handle_t register_block(void* memory, std::size_t bytes);

/// From what a codelet gets on an OpenCL worker.
DeviceCopy& device_copy(void* interface);

}  // namespace starinv
