#include "kernels/dense.hpp"

#include "kernels/blas_vendor.hpp"

namespace starinv {

template <class T>
void copy(Dense<T> a, Op op, Dense<T> b) {
  if (op == Op::none) {
    for (Index i = 0; i < a.rows; ++i) std::copy_n(a[i], a.columns, b[i]);
    return;
  }
  constexpr Index strip = 8;  // Rows of A read together, so that B gets whole cache lines.
  const bool adjoint = op == Op::adjoint;
  for (Index top = 0; top < a.rows; top += strip) {
    const Index bottom = std::min(a.rows, top + strip);
    for (Index j = 0; j < a.columns; ++j) {
      for (Index i = top; i < bottom; ++i) b[j][i] = conjugate_if(adjoint, a[i][j]);
    }
  }
}

template <class T>
void symmetrize(Dense<T> a, Op op) {
  constexpr Index strip = 8;
  const bool adjoint = op == Op::adjoint;
  for (Index top = 0; top < a.rows; top += strip) {
    const Index height = std::min(strip, a.rows - top);
    copy(a.block(top, 0, height, top), op, a.block(0, top, top, height));
    for (Index i = top; i < top + height; ++i) {
      for (Index j = top; j < i; ++j) a[j][i] = conjugate_if(adjoint, a[i][j]);
      if (adjoint) a[i][i] = std::real(a[i][i]);
    }
  }
}

SerialBlas::SerialBlas() : threads_(blas_threads()) {
  if (threads_ != 1) set_blas_threads(1);
}

SerialBlas::~SerialBlas() {
  if (threads_ != 1) set_blas_threads(threads_);
}

STARINV_INSTANTIATE(copy);
STARINV_INSTANTIATE(symmetrize);

}  // namespace starinv
