// Compressed columns spread over ranks. Every function that takes a Comm is collective.
#pragma once

#include <algorithm>
#include <string_view>
#include <vector>

#include "base/comm.hpp"

namespace starinv {

/// Rank p holds the columns from ranges[p] up to ranges[p + 1].
using ColumnRanges = std::vector<Index>;

ColumnRanges even_ranges(Index n, int ranks);

inline ColumnRanges all_on_root(Index n, int ranks) {
  ColumnRanges ranges(ranks + 1, n);
  ranges[0] = 0;
  return ranges;
}

inline int owner_of(Index column, const ColumnRanges& ranges) {
  return static_cast<int>(std::ranges::upper_bound(ranges, column) - ranges.begin()) - 1;
}

/// Fails unless the ranks' columns follow one another and cover the matrix.
ColumnRanges ranges_of(const PatternView& pattern, const Comm& comm);

/// Fails, calling the matrix `name`, unless the arrays are consistent and all indices in range.
void validate_compressed(Index n, std::span<const Offset> starts, std::span<const Index> indices,
                         std::string_view name);
void validate(const PatternView& pattern, std::string_view name);

/// Also unless there is one finite value for each position.
template <class T>
void validate(const MatrixView<T>& matrix, std::string_view name);

template <class T>
struct Entry {
  Index row;
  Index column;
  T value;
};

/// Sends each entry to the rank of its column, sorts the rows and sums duplicates.
template <class T>
Matrix<T> assemble(std::vector<Entry<T>> entries, const ColumnRanges& ranges, Symmetry symmetry,
                   const Comm& comm);

/// Which sides of the diagonal hold a position, on any rank.
enum class Triangles { none, lower, upper, both };
Triangles triangles_of(const PatternView& pattern, const Comm& comm);

/// Whether most entries lack their mirror image, by a sample. False unless it has all columns.
bool is_lopsided(const PatternView& pattern);

/// The lower triangle of a symmetric or Hermitian matrix, with sorted rows, in the same ranges.
/// Fails if it holds both triangles and they disagree by more than rounding.
template <class T>
Matrix<T> lower_triangle(const MatrixView<T>& matrix, const Comm& comm);

/// Any matrix as a general one, with both triangles and sorted rows, in the same ranges.
template <class T>
Matrix<T> both_triangles(const MatrixView<T>& matrix, const Comm& comm);

}  // namespace starinv
