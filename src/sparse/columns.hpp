// The steps from which the operations on compressed columns are put together. A matrix is *tidy*
// if the rows of each column increase strictly.
#pragma once

#include <algorithm>
#include <numeric>

#include "sparse/distributed.hpp"
#include "sparse/entries.hpp"

namespace starinv {

/// The value type under which positions alone go through the code for entries.
using Blank = unsigned char;

/// The pattern, with its columns placed as in `ranges`: a rank with no column may name any first.
inline PatternView placed(PatternView pattern, const ColumnRanges& ranges, const Comm& comm) {
  pattern.first_column = ranges[comm.rank()];
  return pattern;
}

/// No column yet, and room for `entries`.
template <class T>
Matrix<T> reserved_matrix(const PatternView& shape, std::size_t entries, Symmetry symmetry) {
  Matrix<T> matrix{{shape.n, shape.first_column}, {}, symmetry};
  reserve_large(matrix.pattern.column_starts, static_cast<std::size_t>(shape.columns()) + 1);
  reserve_large(matrix.pattern.rows, entries);
  reserve_large(matrix.values, entries);
  return matrix;
}

/// Sorts the rows and sums duplicates, whose number it returns.
template <class T>
Offset tidy(Matrix<T>& matrix);

/// `lower` includes the diagonal.
enum class Keep { all, lower };

template <class T>
Matrix<T> tidy_copy(const MatrixView<T>& matrix, Keep keep);

/// Like assemble(), but leaves each column's entries in the order of their arrival.
template <class T>
Matrix<T> distribute(std::vector<std::vector<Entry<T>>> pieces, const ColumnRanges& ranges,
                     const Comm& comm);

/// The tidy sum of what the ranks hold, in whichever columns, spread over these ranges.
template <class T>
Matrix<T> summed_into(const MatrixView<T>& part, const ColumnRanges& ranges, const Comm& comm) {
  std::vector<Entry<T>> entries;
  reserve_large(entries, part.values.size());
  for_each_entry(part.pattern, [&](Offset k, Index row, Index column) {
    entries.push_back({row, column, part.values[k]});
  });
  return assemble(std::move(entries), ranges, part.symmetry, comm);
}

/// A tidy matrix in other column ranges.
template <class T>
Matrix<T> redistributed(Matrix<T> matrix, const ColumnRanges& ranges, const Comm& comm) {
  if (ranges_of(matrix.pattern, comm) == ranges) return matrix;
  return summed_into(matrix.view(), ranges, comm);
}

/// The tidy transpose of the entries that lie strictly on these `sides` of the diagonal,
/// conjugated if the matrix is Hermitian.
template <class T>
Matrix<T> mirrored(const MatrixView<T>& matrix, Triangles sides, const ColumnRanges& ranges,
                   const Comm& comm);

template <class T>
Matrix<T> diagonal_matrix(const PatternView& shape, T value);

/// combine(a, b, row, column) on the union of two tidy patterns with the same columns; an absent
/// entry counts as zero.
template <class T, class Combine>
Matrix<T> merged(const Matrix<T>& a, const Matrix<T>& b, Combine&& combine) {
  const Pattern& left = a.pattern;
  const Pattern& right = b.pattern;
  Matrix<T> result = reserved_matrix<T>(left, left.rows.size() + right.rows.size(), a.symmetry);
  for (Index j = 0, columns = left.columns(); j < columns; ++j) {
    const Offset p_end = left.column_starts[j + 1];
    const Offset q_end = right.column_starts[j + 1];
    for (Offset p = left.column_starts[j], q = right.column_starts[j]; p < p_end || q < q_end;) {
      const Index left_row = p < p_end ? left.rows[p] : left.n;
      const Index right_row = q < q_end ? right.rows[q] : left.n;
      const Index row = std::min(left_row, right_row);
      const T x = left_row == row ? a.values[p++] : T{};
      const T y = right_row == row ? b.values[q++] : T{};
      result.pattern.rows.push_back(row);
      result.values.push_back(combine(x, y, row, left.first_column + j));
    }
    result.pattern.column_starts.push_back(static_cast<Offset>(result.values.size()));
  }
  return result;
}

/// a += factor b, for tidy matrices with the same columns. In place if a has all positions of b.
template <class T>
void add(Matrix<T>& a, T factor, const Matrix<T>& b);

}  // namespace starinv
