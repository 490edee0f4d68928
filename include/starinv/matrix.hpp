/// @file
/// Sparse matrices as the library takes and returns them.
///
/// A matrix is square and held in compressed columns, 0-based. Each rank of a communicator holds
/// one contiguous range of columns; the ranges follow one another in rank order, and may be empty.
///
/// Every function that takes a communicator is collective. MPI_COMM_NULL stands for this process
/// alone, and needs no MPI_Init.
#pragma once

#include <mpi.h>

#include <complex>
#include <concepts>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "starinv/export.h"

namespace starinv {

using Index = std::int32_t;   ///< A row, a column or a supernode.
using Offset = std::int64_t;  ///< A position in an array of entries, or a count of entries.
using Complex = std::complex<double>;

/// A symmetric or Hermitian matrix holds its lower triangle, its upper triangle, or both.
enum class Symmetry { general, symmetric, hermitian };

/// Borrowed positions. The rows of a column may come in any order.
struct PatternView {
  Index n = 0;             ///< Order of the whole matrix.
  Index first_column = 0;  ///< This rank's first column.
  /// One more than this rank has columns, starting at 0. May be empty if it has none.
  std::span<const Offset> column_starts;
  std::span<const Index> rows;

  Index columns() const {
    return column_starts.empty() ? 0 : static_cast<Index>(column_starts.size() - 1);
  }
};

/// Owned positions.
struct Pattern {
  Index n = 0;
  Index first_column = 0;
  std::vector<Offset> column_starts{0};
  std::vector<Index> rows;

  operator PatternView() const { return {n, first_column, column_starts, rows}; }
  Index columns() const { return PatternView(*this).columns(); }
};

/// Borrowed entries; T is `double` or `Complex`. Entries at the same position are summed.
template <class T>
struct MatrixView {
  PatternView pattern;
  std::span<const T> values;
  Symmetry symmetry = Symmetry::general;
};

/// Owned entries.
template <class T>
struct Matrix {
  Pattern pattern;
  std::vector<T> values;
  Symmetry symmetry = Symmetry::general;

  MatrixView<T> view() const { return {pattern, values, symmetry}; }
  operator MatrixView<T>() const { return view(); }
};

/// This rank's rows of a rectangular matrix B, in compressed rows.
template <class T>
struct RowsView {
  std::span<const Offset> row_starts;
  std::span<const Index> columns;
  std::span<const T> values;
};

/// This rank's lists of indices. Each is a run of `indices` between two `starts`.
struct ListsView {
  std::span<const Offset> starts;
  std::span<const Index> indices;
};

/// The scalars U of an operand and of the result, for a matrix of scalars T: the same, or complex.
template <class U, class T>
concept AtLeast = std::same_as<U, T> || std::same_as<U, Complex>;

/// A - zS on the union of both patterns and the diagonal, in A's column ranges, with sorted rows.
/// S defaults to the identity. The result is symmetric or Hermitian where that follows from A, S
/// and z, and then holds its lower triangle. Its pattern depends on z only through that.
template <class T>
STARINV_API Matrix<T> shifted(const MatrixView<T>& a, T z,
                              const std::optional<MatrixView<T>>& overlap = std::nullopt,
                              MPI_Comm communicator = MPI_COMM_NULL);

/// The same entries as complex numbers. A symmetric matrix is then Hermitian too.
STARINV_API Matrix<Complex> to_complex(const MatrixView<double>& a);

/// The given positions, their transposes and the diagonal, with sorted rows, in the same column
/// ranges. Only the lower triangle unless `symmetry` is general.
STARINV_API Pattern symmetric_pattern(const PatternView& pattern, Symmetry symmetry,
                                      MPI_Comm communicator = MPI_COMM_NULL);

/// The positions of inv(A) that diag(B inv(A) Bᴴ) needs for these rows of B: give them to the
/// analysis. Not collective.
STARINV_API Pattern predictor_pattern(Index n, std::span<const Offset> row_starts,
                                      std::span<const Index> columns);

}  // namespace starinv
