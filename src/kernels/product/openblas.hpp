#pragma once

#include "kernels/product/product.hpp"

namespace starinv {

/// The fallback: it copies the operands into plain blocks where they are none, and calls gemm.
template <class T>
void multiply_by_openblas(const Product<T>& product, Scratch& scratch);

}  // namespace starinv
