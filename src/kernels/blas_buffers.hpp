#pragma once

namespace starinv {

/// OpenBLAS maps a buffer for each thread that is inside it, keeps it, and retries for ever if that
/// fails. Under a limit on the address space this has it map so many now, or fails.
void reserve_blas_buffers(int threads);

}  // namespace starinv
