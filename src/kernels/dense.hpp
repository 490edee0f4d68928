// Dense blocks, stored by rows, and the moves between them.
#pragma once

#include <algorithm>
#include <array>
#include <functional>

#include "base/assert.hpp"
#include "base/scalar.hpp"
#include "base/scratch.hpp"

namespace starinv {

template <class T>
struct Dense {
  T* data = nullptr;
  Index rows = 0;
  Index columns = 0;
  Index stride = columns;

  T* operator[](Index i) const { return data + Offset{i} * stride; }
  Dense block(Index i, Index j, Index m, Index n) const { return {(*this)[i] + j, m, n, stride}; }
};

template <class T>
Dense<T> take_dense(Scratch::Frame& frame, Index rows, Index columns) {
  return {frame.take<T>(Offset{rows} * columns), rows, columns};
}

/// Something of each side. Unless the matrix is general, both are the same.
template <class X>
using BySide = std::array<X, 2>;

enum class Op { none, transpose, adjoint };

/// What takes a block of such a matrix across the diagonal.
inline Op reflection(Symmetry symmetry) {
  return symmetry == Symmetry::hermitian ? Op::adjoint : Op::transpose;
}

/// A product without the care for infinities that makes std::complex's slow.
inline double times(double a, double b) { return a * b; }
inline Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

/// B = op(A).
template <class T>
void copy(Dense<T> a, Op op, Dense<T> b);

template <class T>
void clear(Dense<T> a) {
  for (Index i = 0; i < a.rows; ++i) std::fill_n(a[i], a.columns, T{});
}

template <class T>
bool is_zero(Dense<T> a) {
  for (Index i = 0; i < a.rows; ++i) {
    if (std::any_of(a[i], a[i] + a.columns, [](T value) { return value != T{}; })) return false;
  }
  return true;
}

template <class T>
void conjugate_all(Dense<T> a) {
  for (Index i = 0; is_complex<T> && i < a.rows; ++i)
    std::transform(a[i], a[i] + a.columns, a[i], [](T x) { return conjugate(x); });
}

/// sum = beta sum + term, with beta 0 or 1.
template <class T>
void accumulate(Dense<T> term, double beta, Dense<T> sum) {
  STARINV_ASSERT(term.rows == sum.rows && term.columns == sum.columns);
  if (beta == 0) return copy(term, Op::none, sum);
  for (Index i = 0; i < sum.rows; ++i)
    std::transform(sum[i], sum[i] + sum.columns, term[i], sum[i], std::plus());
}

/// Fills the upper triangle from the lower one. A Hermitian diagonal is made real.
template <class T>
void symmetrize(Dense<T> a, Op op);

/// Keeps OpenBLAS to one thread, and then gives the caller's setting back.
class SerialBlas {
 public:
  SerialBlas();
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;
  ~SerialBlas();

 private:
  int threads_;
};

}  // namespace starinv
