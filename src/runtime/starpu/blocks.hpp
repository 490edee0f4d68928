// Our blocks as StarPU's data.
//
// They are StarPU's variables, and StarPU moves them. But it would wait for ever when a driver has
// less room than it counts on, so a copy that a device refuses lies in the host's memory.
#pragma once

#include <starpu.h>

#include <memory>

namespace starinv {

starpu_data_handle_t register_block(void* memory, std::size_t bytes);

/// A block as a codelet gets it.
struct BlockCopy {
  void* buffer;
  bool on_device;
};
BlockCopy copy_behind(void* interface);

/// Beside the room that StarPU counts. Null if the device has none.
std::shared_ptr<void> allocate_on_device(unsigned node, std::size_t bytes);

}  // namespace starinv
