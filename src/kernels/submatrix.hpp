// Blocks that know which rows and columns of the whole matrix they hold.
#pragma once

#include <span>
#include <vector>

#include "kernels/dense.hpp"

namespace starinv {

template <class T>
struct Submatrix {
  T* data;
  std::span<const Index> rows;  ///< Ascending, as are the columns.
  std::span<const Index> columns;

  Dense<T> dense() const { return {data, count(rows), count(columns)}; }
};

/// A submatrix of Z to read from: as it stands, reflected across the diagonal, or both ways.
template <class T>
struct Source {
  Submatrix<T> part;
  bool direct = true;
  bool reflected = false;
};

/// A general matrix keeps the two triangles on different sides; any other gives both from one.
template <class T>
Source<T> source_of(Submatrix<T> part, Symmetry symmetry, bool same_side, bool diagonal_block) {
  return {part, same_side, symmetry == Symmetry::general ? !same_side : !diagonal_block};
}

/// Indices that follow one another in two lists.
struct Run {
  Index first;   ///< Position in the first list.
  Index second;  ///< And in the second.
  Index length;
};

/// What two ascending lists have in common.
std::vector<Run> common_runs(std::span<const Index> first, std::span<const Index> second);

/// Copies what the sources hold of the target.
template <class T>
void gather(std::span<const Source<T>> sources, Op reflection, Submatrix<T> target);

/// Adds to the target what the source holds of it.
template <class T>
void scatter_add(Submatrix<T> source, Submatrix<T> target);

/// target = beta target - Z(rows, columns) normalized, where the sources hold that part of Z.
template <class T>
void multiply_gathered(std::span<const Source<T>> sources, Op reflection,
                       std::span<const Index> rows, std::span<const Index> columns,
                       Dense<T> normalized, double beta, Dense<T> target, Scratch& scratch);

/// Subtracts the entries of l op(scaled) on and below the diagonal from the targets that hold them.
/// Entries of a pivot block above its diagonal become undefined.
template <class T>
void subtract_product(Submatrix<T> l, Submatrix<T> scaled, Op reflection,
                      std::span<const Submatrix<T>> targets, Scratch& scratch);

}  // namespace starinv
