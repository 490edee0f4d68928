#include "kernels/dense.hpp"

#include <cblas.h>

#include "kernels/small_gemm.hpp"

namespace starinv {
namespace {

CBLAS_TRANSPOSE cblas(Op op) {
  return op == Op::none ? CblasNoTrans : op == Op::transpose ? CblasTrans : CblasConjTrans;
}

/// Rows i to i + m of op(A).
template <class T>
Dense<T> rows_of(Dense<T> a, Op op, Index i, Index m) {
  return op == Op::none ? a.block(i, 0, m, a.columns) : a.block(0, i, a.rows, m);
}

template <class T>
Dense<T> columns_of(Dense<T> a, Op op, Index j, Index n) {
  return rows_of(a, op == Op::none ? Op::transpose : Op::none, j, n);
}

}  // namespace

template <class T>
void gemm(double alpha, Dense<T> a, Op op_a, Dense<T> b, Op op_b, double beta, Dense<T> c) {
  if (c.rows == 0 || c.columns == 0) return;
  const Index k = op_a == Op::none ? a.columns : a.rows;
  if (k == 0) {
    if (beta == 0) clear(c);
    return;
  }
  if constexpr (is_complex<T>) {
    const Complex complex_alpha = alpha;
    const Complex complex_beta = beta;
    cblas_zgemm(CblasRowMajor, cblas(op_a), cblas(op_b), c.rows, c.columns, k, &complex_alpha,
                a.data, a.stride, b.data, b.stride, &complex_beta, c.data, c.stride);
  } else if (!small_gemm(alpha, a, op_a, b, op_b, beta, c)) {
    cblas_dgemm(CblasRowMajor, cblas(op_a), cblas(op_b), c.rows, c.columns, k, alpha, a.data,
                a.stride, b.data, b.stride, beta, c.data, c.stride);
  }
}

template <class T>
void gemm_lower(double alpha, Dense<T> a, Op op_a, Dense<T> b, Op op_b, double beta, Dense<T> c) {
  if (c.rows <= 36) return gemm(alpha, a, op_a, b, op_b, beta, c);
  const Index h = (c.rows / 2 + 11) / 12 * 12;
  const Index rest = c.rows - h;
  const Dense<T> upper = rows_of(a, op_a, 0, h);
  const Dense<T> lower = rows_of(a, op_a, h, rest);
  const Dense<T> left = columns_of(b, op_b, 0, h);
  const Dense<T> right = columns_of(b, op_b, h, rest);
  gemm_lower(alpha, upper, op_a, left, op_b, beta, c.block(0, 0, h, h));
  gemm(alpha, lower, op_a, left, op_b, beta, c.block(h, 0, rest, h));
  gemm_lower(alpha, lower, op_a, right, op_b, beta, c.block(h, h, rest, rest));
}

// Halving leaves most of the work to gemm, which outruns OpenBLAS's trmm and needs no copy of A.
template <class T>
void multiply_triangular(Dense<T> a, Dense<T> m, Op op, Dense<T> c) {
  if (m.rows <= 36) return gemm(1, a, Op::none, m, op, 0, c);
  const Index h = (m.rows / 2 + 11) / 12 * 12;
  const Index rest = m.rows - h;
  const Dense<T> a_left = a.block(0, 0, a.rows, h);
  const Dense<T> a_right = a.block(0, h, a.rows, rest);
  const Dense<T> c_left = c.block(0, 0, c.rows, h);
  const Dense<T> c_right = c.block(0, h, c.rows, rest);
  multiply_triangular(a_left, m.block(0, 0, h, h), op, c_left);
  multiply_triangular(a_right, m.block(h, h, rest, rest), op, c_right);
  const bool plain = op == Op::none;
  gemm(1, plain ? a_right : a_left, Op::none, m.block(h, 0, rest, h), op, 1,
       plain ? c_left : c_right);
}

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

SerialBlas::SerialBlas() : threads_(openblas_get_num_threads()) {
  if (threads_ != 1) openblas_set_num_threads(1);
}

SerialBlas::~SerialBlas() {
  if (threads_ != 1) openblas_set_num_threads(threads_);
}

template void gemm(double, Dense<double>, Op, Dense<double>, Op, double, Dense<double>);
template void gemm(double, Dense<Complex>, Op, Dense<Complex>, Op, double, Dense<Complex>);
template void gemm_lower(double, Dense<double>, Op, Dense<double>, Op, double, Dense<double>);
template void gemm_lower(double, Dense<Complex>, Op, Dense<Complex>, Op, double, Dense<Complex>);
template void multiply_triangular(Dense<double>, Dense<double>, Op, Dense<double>);
template void multiply_triangular(Dense<Complex>, Dense<Complex>, Op, Dense<Complex>);
template void copy(Dense<double>, Op, Dense<double>);
template void copy(Dense<Complex>, Op, Dense<Complex>);
template void symmetrize(Dense<double>, Op);
template void symmetrize(Dense<Complex>, Op);

}  // namespace starinv
