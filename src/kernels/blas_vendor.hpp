// What the BLAS standard leaves to each vendor.
#pragma once

namespace starinv {

/// Of OpenBLAS, BLIS or MKL. Any other counts as serial, and is left as it is.
int blas_threads();
void set_blas_threads(int threads);

/// OpenBLAS falls back on its oldest kernels for a processor that it does not know.
bool blas_knows_processor();

}  // namespace starinv
