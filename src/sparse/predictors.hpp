// Lists of indices, and the rows of a rectangular matrix. All functions are local.
#pragma once

#include "base/fail.hpp"
#include "sparse/columns.hpp"

namespace starinv {

inline Index size_of(const ListsView& lists) { return std::max(0, count(lists.starts) - 1); }

inline std::span<const Index> list_at(const ListsView& lists, Offset at) {
  return lists.indices.subspan(lists.starts[at], lists.starts[at + 1] - lists.starts[at]);
}

template <class T>
ListsView lists_of(const RowsView<T>& rows) {
  return {rows.row_starts, rows.columns};
}

/// Of a matrix that has them as its columns.
template <class T>
RowsView<T> rows_of(const Matrix<T>& transposed) {
  return {transposed.pattern.column_starts, transposed.pattern.rows, transposed.values};
}

/// The rows for which take(number) holds, as the columns of a matrix. They may lack values.
template <class T, class Take>
Matrix<T> some_rows(const RowsView<T>& rows, Take take) {
  Matrix<T> some;
  for (Index row = 0; row < size_of(lists_of(rows)); ++row) {
    if (!take(row)) continue;
    for (Offset e = rows.row_starts[row]; e < rows.row_starts[row + 1]; ++e) {
      some.pattern.rows.push_back(rows.columns[e]);
      if (!rows.values.empty()) some.values.push_back(rows.values[e]);
    }
    some.pattern.column_starts.push_back(std::ssize(some.pattern.rows));
  }
  return some;
}

/// The positions (i,j) at which a list has both indices, in a tidy pattern with all n columns.
Pattern pairs_of(Index n, const ListsView& lists, Keep keep);

/// Fails unless these are rows with n columns and finite values.
template <class T>
void validate_rows(const RowsView<T>& rows, Index n, std::string_view name) {
  validate_compressed(n, rows.row_starts, rows.columns, name);
  if (rows.values.size() != rows.columns.size()) {
    fail(ErrorKind::input, "{} has {} column indices but {} values", name, rows.columns.size(),
         rows.values.size());
  }
  if (!all_finite(rows.values)) fail(ErrorKind::input, "{} holds NaN or infinity", name);
}

}  // namespace starinv
