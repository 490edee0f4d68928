// The one product behind all level-3 arithmetic: C = alpha A B + beta C.
//
// B is packed, once for all its products. A is gathered while it is read, and C is scattered from
// registers, so neither needs to be contiguous.
#pragma once

#include <span>

#include "kernels/product/packed.hpp"
#include "kernels/product/strip.hpp"

namespace starinv {

/// Where consecutive rows, or columns, of an operand lie in memory.
struct Axis {
  Index first = 0;  ///< In the operand.
  Index size = 0;
  Offset stride = 1;
  const Index* positions = nullptr;  ///< Ascending, in strides. Null stands for 0, 1, 2, ...
  Offset start = 0;                  ///< Added to all offsets.

  Index end() const { return first + size; }
  Offset offset(Index i) const {
    return start + stride * (positions == nullptr ? i - first : positions[i - first]);
  }
};

/// The largest entries in the cells of a grid over the block in which a patch lies.
struct Cells {
  const Magnitude* sizes = nullptr;  ///< Null if they are not known.
  Index columns = 1;                 ///< Of the block.
  bool reflected = false;            ///< They are the patch's rows.
};

/// A rectangle of A. Its entry (i,k) lies at data[rows.offset(i) + columns.offset(k)].
template <class T>
struct Patch {
  const T* data;
  Axis rows;
  Axis columns;
  bool conjugated = false;
  Cells cells{};

  bool lies_by_rows() const { return columns.stride <= rows.stride; }
};

/// All of op(A).
template <class T>
Patch<T> patch_of(Dense<T> a, Op op) {
  const Axis rows{0, a.rows, a.stride};
  const Axis columns{0, a.columns};
  if (op == Op::none) return {a.data, rows, columns};
  return {a.data, columns, rows, op == Op::adjoint};
}

/// Of a square block, what is known to be zero or is not wanted lies outside this.
enum class Triangle { both, lower, upper };

/// Consecutive columns of C. Entry (i,j) lies at rows[i] + columns.offset(j).
template <class T>
struct Band {
  Axis columns;
  T* const* rows;       ///< One for each row of C.
  Index first_row = 0;  ///< Those before it are left out.
  /// With `lower`, entries above the diagonal from (first_row, columns.first) become undefined.
  Triangle wanted = Triangle::both;
};

/// All of a block.
template <class T>
Band<T> band_of(Dense<T> c, Scratch::Frame& frame, Triangle wanted = Triangle::both) {
  T** rows = frame.take<T*>(c.rows);
  for (Index i = 0; i < c.rows; ++i) rows[i] = c[i];
  return {{0, c.columns}, rows, 0, wanted};
}

/// All of a packed block: one band for each panel.
template <class T>
std::span<const Band<T>> bands_of(Packed<T> c, Scratch::Frame& frame) {
  auto* bands = frame.take<Band<T>>(c.columns / c.panel_width + 1);
  std::size_t found = 0;
  for (Index j = 0; j < c.columns; j += c.panel_width) {
    const Dense<T> panel = c.panel(j);
    if (j > 0 && panel.columns == c.panel_width) {
      bands[found++] = {{j, panel.columns, 1, nullptr, panel.data - c.data}, bands[0].rows};
    } else {
      bands[found] = band_of(panel, frame);
      bands[found++].columns.first = j;
    }
  }
  return {bands, found};
}

template <class T>
struct Product {
  Index rows;
  double alpha;
  std::span<const Patch<T>> a;  ///< They cover A, and do not overlap.
  Packed<T> b;
  double beta;                         ///< 0 or 1.
  std::span<const Band<T>> c;          ///< In order from column 0. They may end before B does.
  Triangle b_shape = Triangle::both;   ///< Its zeros are stored.
  const Magnitude* b_sizes = nullptr;  ///< Of its small blocks, if they are known.
};

template <class T>
void multiply(const Product<T>& product, const Kernel& kernel, Scratch& scratch);

/// By the chosen kernel.
template <class T>
void multiply(const Product<T>& product, Scratch& scratch);

/// C = alpha A B + beta C, for one patch and one block.
template <class T>
void multiply(double alpha, const Patch<T>& a, Packed<T> b, double beta, Dense<T> c,
              Scratch& scratch, Triangle wanted = Triangle::both) {
  Scratch::Frame frame(scratch);
  const Band<T> band = band_of(c, frame, wanted);
  multiply<T>({c.rows, alpha, {&a, 1}, b, beta, {&band, 1}}, scratch);
}

/// C = alpha op(A) op(B) + beta C.
template <class T>
void gemm(double alpha, Dense<T> a, Op op_a, Dense<T> b, Op op_b, double beta, Dense<T> c,
          Scratch& scratch, Triangle wanted = Triangle::both) {
  Scratch::Frame frame(scratch);
  multiply(alpha, patch_of(a, op_a), packed_copy(b, op_b, frame), beta, c, scratch, wanted);
}

/// C = A op(M), for a lower triangular M whose unit diagonal and zeros are stored.
template <class T>
void multiply_triangular(Dense<T> a, Dense<T> m, Op op, std::span<const Band<T>> c,
                         Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Patch<T> patch = patch_of(a, Op::none);
  const Triangle shape = op == Op::none ? Triangle::lower : Triangle::upper;
  multiply<T>({a.rows, 1, {&patch, 1}, packed_copy(m, op, frame), 0, c, shape}, scratch);
}

template <class T>
void multiply_triangular(Dense<T> a, Dense<T> m, Op op, Dense<T> c, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Band<T> band = band_of(c, frame);
  multiply_triangular<T>(a, m, op, {&band, 1}, scratch);
}

}  // namespace starinv
