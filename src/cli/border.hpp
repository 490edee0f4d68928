// Between the user's matrices and the larger ones that --constraints makes of them.
#pragma once

#include <algorithm>

#include "cli/job.hpp"

namespace starinv::cli {

/// Gives a pattern that order. The last rank gets the further columns, which are empty.
inline void extend(Pattern& pattern, Index n, const Job& job) {
  const std::size_t further = job.last() ? n - pattern.n : 0;
  pattern.column_starts.resize(pattern.column_starts.size() + further, std::ssize(pattern.rows));
  pattern.n = n;
}

/// Its first n rows and columns.
template <class T>
Matrix<T> leading_block(const Matrix<T>& matrix, Index n) {
  const Pattern& pattern = matrix.pattern;
  Matrix<T> block{{n, std::min(n, pattern.first_column)}, {}, matrix.symmetry};
  for (Index c = 0; c < pattern.columns() && pattern.first_column + c < n; ++c) {
    for (Offset e = pattern.column_starts[c]; e < pattern.column_starts[c + 1]; ++e) {
      if (pattern.rows[e] >= n) continue;
      block.pattern.rows.push_back(pattern.rows[e]);
      block.values.push_back(matrix.values[e]);
    }
    block.pattern.column_starts.push_back(std::ssize(block.values));
  }
  return block;
}

}  // namespace starinv::cli
