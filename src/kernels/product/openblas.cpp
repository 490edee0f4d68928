#include "kernels/product/openblas.hpp"

#include "kernels/blas.hpp"
#include "kernels/product/gather.hpp"

namespace starinv {
namespace {

/// C = A B
template <class T>
void blas_gemm(Dense<T> a, Dense<T> b, Dense<T> c) {
  if constexpr (is_complex<T>) {
    const Complex one = 1;
    const Complex zero = 0;
    cblas_zgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, c.rows, c.columns, b.rows, &one, a.data,
                a.stride, b.data, b.stride, &zero, c.data, c.stride);
  } else {
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, c.rows, c.columns, b.rows, 1, a.data,
                a.stride, b.data, b.stride, 0, c.data, c.stride);
  }
}

template <class T>
void scatter(const Product<T>& product, const Band<T>& band, Span js, Index top, Dense<T> result) {
  for (Index i = top; i < product.rows; ++i) {
    T* row = band.rows[i];
    for (Index j = js.begin; j < js.end; ++j) {
      T& entry = row[band.columns.offset(j)];
      entry = (product.beta == 0 ? T{} : entry) + product.alpha * result[i - top][j - js.begin];
    }
  }
}

}  // namespace

template <class T>
void multiply_by_openblas(const Product<T>& product, Scratch& scratch) {
  Scratch::Frame frame(scratch);
  const Index depth = product.b.rows;
  const Dense<T> a = take_dense<T>(frame, product.rows, depth);
  const Dense<T> b = take_dense<T>(frame, depth, product.b.columns);
  gather_patches(product.a, {0, a.rows}, {0, depth}, band_of(a, frame).rows, 0, 1, scratch);
  unpack(product.b, b);
  for (const Band<T>& band : product.c) {
    // Narrower pieces skip most of a triangle's other half.
    const bool triangular = band.wanted == Triangle::lower || product.b_shape != Triangle::both;
    const Index piece = triangular ? 96 : band.columns.size;
    for (Index j = band.columns.first; j < band.columns.end(); j += piece) {
      const Span js{j, std::min(j + piece, band.columns.end())};
      const Span ks = nonzero_rows(product, js);
      const Index top = first_wanted_row(band, j);
      if (top >= a.rows) continue;
      Scratch::Frame inner(scratch);
      const Dense<T> result = take_dense<T>(inner, a.rows - top, js.size());
      blas_gemm(a.block(top, ks.begin, result.rows, ks.size()),
                b.block(ks.begin, j, ks.size(), js.size()), result);
      scatter(product, band, js, top, result);
    }
  }
}

STARINV_INSTANTIATE(multiply_by_openblas);

}  // namespace starinv
