#pragma once

#include <algorithm>

#include "base/memory.hpp"
#include "base/parallel.hpp"

namespace starinv {

/// Among this rank's columns.
inline Index column_of_entry(const PatternView& pattern, Offset entry) {
  const auto starts = pattern.column_starts;
  return static_cast<Index>(std::upper_bound(starts.begin(), starts.end(), entry) - starts.begin() -
                            1);
}

/// Of a position that a pattern with sorted rows has.
inline Offset place_of(const PatternView& pattern, Index row, Index column) {
  const Offset* starts = &pattern.column_starts[column - pattern.first_column];
  const Index* rows = pattern.rows.data();
  return std::lower_bound(rows + starts[0], rows + starts[1], row) - rows;
}

/// Calls visit(entry, row, column) for the entries from `begin` to `end`.
template <class Visit>
void for_each_entry(const PatternView& pattern, Offset begin, Offset end, Visit visit) {
  if (begin >= end) return;
  const auto starts = pattern.column_starts;
  Index j = column_of_entry(pattern, begin);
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
inline constexpr Offset entries_per_piece = 1 << 14;
/// And rows, for a loop that does little with each.
inline constexpr Offset rows_per_piece = 1 << 15;
/// And supernodes, and plain values.
inline constexpr Offset supernodes_per_piece = 1 << 12;
inline constexpr Offset values_per_piece = 1 << 18;

/// The same, for rows of this many values.
inline Offset rows_worth_a_thread(Offset width) {
  return 1 + 2 * rows_per_piece / std::max<Offset>(width, 1);
}

/// All entries, on several threads.
template <class Visit>
void for_each_entry(const PatternView& pattern, int threads, Visit visit) {
  parallel_for(threads, entries_of(pattern), entries_per_piece,
               [&](Offset begin, Offset end) { for_each_entry(pattern, begin, end, visit); });
}

/// Folds the entries into one value for each row: fold(values, begin, end) takes whole pieces of
/// entries into a thread's own array, and join(a, b) combines two values. T{} must be neutral.
template <class T, class Fold, class Join>
Array<T> fold_rows(const PatternView& pattern, int threads, Fold fold, Join join) {
  const Offset entries = entries_of(pattern);
  const Offset pieces = (entries + entries_per_piece - 1) / entries_per_piece;
  // An array of its own pays only for a thread with more entries than rows.
  const Offset parts =
      std::clamp<Offset>(entries / std::max<Offset>(entries_per_piece, pattern.n), 1, threads);
  const auto bound = [&](Offset part) {
    return std::min(entries, pieces * part / parts * entries_per_piece);
  };
  std::vector<Array<T>> folds(parts);
  on_threads(static_cast<int>(parts), [&](int part) {
    folds[part] = Array<T>(pattern.n);
    // Reading a fresh page first would map a page of zeros, and writing it would fault again.
    std::fill(folds[part].begin(), folds[part].end(), T{});
    fold(folds[part].data(), bound(part), bound(part + 1));
  });
  parallel_for(static_cast<int>(parts), pattern.n, rows_per_piece, [&](Offset begin, Offset end) {
    T* all = folds[0].data();
    for (Offset part = 1; part < parts; ++part)
      std::transform(all + begin, all + end, folds[part].data() + begin, all + begin, join);
  });
  return std::move(folds[0]);
}

}  // namespace starinv
