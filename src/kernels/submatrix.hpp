// Blocks that know which rows and columns of the whole matrix they hold.
#pragma once

#include <span>
#include <vector>

#include "kernels/dense.hpp"
#include "layout/reading.hpp"

namespace starinv {

template <class T>
struct Submatrix {
  T* data;
  std::span<const Index> rows;  ///< Ascending, as are the columns.
  std::span<const Index> columns;

  Dense<T> dense() const { return {data, count(rows), count(columns)}; }
};

/// A submatrix of Z to read from.
template <class T>
struct Source {
  Submatrix<T> part;
  Reading reading = Reading::direct;

  bool direct() const { return reading != Reading::reflected; }
  bool reflected() const { return reading != Reading::direct; }
};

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
