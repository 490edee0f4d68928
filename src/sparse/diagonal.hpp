#pragma once

#include <numeric>

#include "starinv/matrix.hpp"

namespace starinv {

/// The diagonal positions of a pattern's columns.
inline Pattern diagonal_pattern(const PatternView& own) {
  Pattern diagonal{own.n, own.first_column, std::vector<Offset>(own.columns() + 1),
                   std::vector<Index>(own.columns())};
  std::iota(diagonal.column_starts.begin(), diagonal.column_starts.end(), 0);
  std::iota(diagonal.rows.begin(), diagonal.rows.end(), own.first_column);
  return diagonal;
}

}  // namespace starinv
