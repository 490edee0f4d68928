// What the versions of the product share above the strip.
#pragma once

#include "kernels/product/product.hpp"

namespace starinv {

/// Indices from `begin` up to `end`.
struct Span {
  Index begin;
  Index end;

  Index size() const { return end - begin; }
  Span within(const Axis& axis) const {
    return {std::max(begin, axis.first), std::min(end, axis.end())};
  }
};

/// The rows of B that may hold more than zeros in these columns.
template <class T>
Span nonzero_rows(const Product<T>& product, Span columns) {
  return {product.b_shape == Triangle::lower ? columns.begin : 0,
          product.b_shape == Triangle::upper ? columns.end : product.b.rows};
}

template <class T>
Index first_wanted_row(const Band<T>& band, Index column) {
  return band.first_row + (band.wanted == Triangle::lower ? column - band.columns.first : 0);
}

/// Copies what the patches hold of these rows and columns of A. Entry (i,k) goes to
/// to_rows[i - rows.begin][(k - origin) * step], all in one array.
template <class T>
void gather_patches(std::span<const Patch<T>> patches, Span rows, Span columns, T* const* to_rows,
                    Index origin, Offset step, Scratch& scratch);

}  // namespace starinv
