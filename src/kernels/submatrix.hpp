// Blocks that know which rows and columns of the whole matrix they hold.
#pragma once

#include <span>

#include "kernels/product/product.hpp"
#include "layout/reading.hpp"

namespace starinv {

template <class T>
struct Submatrix {
  T* data;
  std::span<const Index> rows;  ///< Ascending, as are the columns.
  std::span<const Index> columns;
  int side = 0;

  Dense<T> dense() const { return {data, count(rows), count(columns)}; }
  /// How L̂ is stored.
  Packed<T> packed() const { return {data, count(rows), count(columns)}; }
  /// And how L D is: as its transpose, or its adjoint if the matrix is Hermitian.
  Packed<T> packed_reflection() const { return {data, count(columns), count(rows)}; }
};

/// A submatrix of Z to read from.
template <class T>
struct Source {
  Submatrix<T> part;
  Reading reading = Reading::direct;

  bool direct() const { return reading != Reading::reflected; }
  bool reflected() const { return reading != Reading::direct; }
};

/// Copies what the sources hold of the target.
template <class T>
void gather(std::span<const Source<T>> sources, Op reflection, Submatrix<T> target,
            Scratch& scratch);

/// Adds to the target what the source holds of it.
template <class T>
void scatter_add(Submatrix<T> source, Submatrix<T> target, Scratch& scratch);

/// target = beta target - Z(rows of the target, rows of L̂) L̂, where the sources are the tiles that
/// hold that part of Z.
template <class T>
void multiply_gathered(std::span<const Source<T>> sources, Op reflection, Submatrix<T> normalized,
                       double beta, Submatrix<T> target, Scratch& scratch);

/// Subtracts the entries of l op(scaled) on and below the diagonal from the tiles that hold them,
/// which come in the order of their numbers. Entries of a pivot block above its diagonal become
/// undefined.
template <class T>
void subtract_product(Submatrix<T> l, Submatrix<T> scaled, std::span<const Submatrix<T>> targets,
                      Scratch& scratch);

}  // namespace starinv
