// Whether a valid pattern already has the form that the library works on. Local.
#pragma once

#include "sparse/entries.hpp"

namespace starinv {

/// The rows of each column increase strictly.
inline bool has_sorted_rows(const PatternView& pattern, int threads) {
  // Counting descents vectorises, however short the columns; only their first rows may be one.
  return parallel_all(threads, entries_of(pattern), 1 << 17, [&](Offset begin, Offset end) {
    const Index* rows = pattern.rows.data();
    const Offset* starts = pattern.column_starts.data();
    begin = std::max<Offset>(begin, 1);
    if (begin >= end) return true;
    Index descents = 0;
    for (Offset e = begin; e < end; ++e) descents += rows[e] <= rows[e - 1] ? 1 : 0;
    for (Index j = column_of_entry(pattern, begin); starts[j] < end; ++j) {
      const Offset e = starts[j];
      descents -= e >= begin && e < starts[j + 1] && rows[e] <= rows[e - 1] ? 1 : 0;
    }
    return descents == 0;
  });
}

/// With sorted rows, this makes it a lower triangle.
inline bool begins_on_or_below_diagonal(const PatternView& pattern) {
  for (Index j = 0; j < pattern.columns(); ++j) {
    const Offset e = pattern.column_starts[j];
    if (e < pattern.column_starts[j + 1] && pattern.rows[e] < pattern.first_column + j)
      return false;
  }
  return true;
}

}  // namespace starinv
