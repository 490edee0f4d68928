#pragma once

#include <algorithm>

#include "base/memory.hpp"
#include "base/parallel.hpp"

namespace starinv {

/// Calls visit(entry, row, column) for the entries from `begin` to `end`.
template <class Visit>
void for_each_entry(const PatternView& pattern, Offset begin, Offset end, Visit visit) {
  if (begin >= end) return;
  const auto starts = pattern.column_starts;
  auto j = static_cast<Index>(std::upper_bound(starts.begin(), starts.end(), begin) -
                              starts.begin() - 1);
  for (Offset e = begin; e < end; ++j) {
    for (const Offset stop = std::min(end, starts[j + 1]); e < stop; ++e) {
      visit(e, pattern.rows[e], pattern.first_column + j);
    }
  }
}

inline Offset entries_of(const PatternView& pattern) {
  return static_cast<Offset>(pattern.rows.size());
}

/// All entries, in storage order.
template <class Visit>
void for_each_entry(const PatternView& pattern, Visit visit) {
  for_each_entry(pattern, 0, entries_of(pattern), visit);
}

/// Entries that are worth starting a thread for.
inline constexpr Offset entries_per_piece = 1 << 17;

/// All entries, on several threads.
template <class Visit>
void for_each_entry(const PatternView& pattern, int threads, Visit visit) {
  parallel_for(threads, entries_of(pattern), entries_per_piece,
               [&](Offset begin, Offset end) { for_each_entry(pattern, begin, end, visit); });
}

/// Folds the entries into one value for each row: visit(values, entry, row, column) works on a
/// thread's own array, and join(a, b) combines two values. T{} must be neutral.
template <class T, class Visit, class Join>
std::vector<T> fold_rows(const PatternView& pattern, int threads, Visit visit, Join join) {
  const Offset entries = entries_of(pattern);
  // An array of its own pays only for a thread with many more entries than rows.
  const Offset parts = std::clamp<Offset>(
      entries / std::max<Offset>(entries_per_piece, Offset{4} * pattern.n), 1, threads);
  std::vector<std::vector<T>> folds(parts);
  on_threads(static_cast<int>(parts), [&](int part) {
    folds[part] = large_vector<T>(pattern.n);
    T* values = folds[part].data();
    for_each_entry(pattern, entries * part / parts, entries * (part + 1) / parts,
                   [&](Offset e, Index i, Index j) { visit(values, e, i, j); });
  });
  for (Offset part = 1; part < parts; ++part) {
    std::transform(folds[0].begin(), folds[0].end(), folds[part].begin(), folds[0].begin(), join);
  }
  return std::move(folds[0]);
}

}  // namespace starinv
