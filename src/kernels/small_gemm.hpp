#pragma once

#include "kernels/dense.hpp"

namespace starinv {

/// gemm for a small op(B), where BLAS spends its time on packing. Returns false, having done
/// nothing, if the sizes or the processor do not suit it.
bool small_gemm(double alpha, Dense<double> a, Op op_a, Dense<double> b, Op op_b, double beta,
                Dense<double> c);

}  // namespace starinv
