#pragma once

namespace starinv {

/// For cudaLaunchKernel. It takes a Move and the four buffers of move_entry().
const void* cuda_move_kernel();

}  // namespace starinv
