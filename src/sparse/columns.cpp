#include "sparse/columns.hpp"

#include <functional>

#include "sparse/diagonal.hpp"

namespace starinv {
namespace {

/// A counting sort into this rank's columns. Each call of walk(put) calls put(entry) for the same
/// entries.
template <class T, class Walk>
Matrix<T> into_columns(const ColumnRanges& ranges, const Comm& comm, Walk&& walk) {
  const Index first = ranges[comm.rank()];
  // The count of column j goes to j + 2, so that filling moves starts[j + 1] to the column's end.
  auto starts = large_vector<Offset>(static_cast<std::size_t>(ranges[comm.rank() + 1] - first) + 2);
  Offset* const next = starts.data() + 1;
  walk([&](const Entry<T>& entry) { ++next[entry.column - first + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  auto rows = large_vector<Index>(starts.back());
  auto values = large_vector<T>(starts.back());
  walk([&](const Entry<T>& entry) {
    const Offset at = next[entry.column - first]++;
    rows[at] = entry.row;
    values[at] = entry.value;
  });
  starts.pop_back();
  return {{ranges.back(), first, std::move(starts), std::move(rows)}, std::move(values)};
}

/// The same for entries of any rank's columns. Those that stay here are not copied on the way.
template <class T, class Walk>
Matrix<T> into_owners_columns(const ColumnRanges& ranges, const Comm& comm, Walk&& walk) {
  if (comm.size() == 1) return into_columns<T>(ranges, comm, walk);
  const auto stays = [first = ranges[comm.rank()], end = ranges[comm.rank() + 1]](Index column) {
    return column >= first && column < end;
  };
  std::vector<Offset> counts(comm.size(), 0);
  walk([&](const Entry<T>& entry) {
    if (!stays(entry.column)) ++counts[owner_of(entry.column, ranges)];
  });
  std::vector<Offset> next(comm.size());
  std::exclusive_scan(counts.begin(), counts.end(), next.begin(), Offset{0});
  auto travelling = large_vector<Entry<T>>(next.back() + counts.back());
  walk([&](const Entry<T>& entry) {
    if (!stays(entry.column)) travelling[next[owner_of(entry.column, ranges)]++] = entry;
  });
  travelling = comm.exchange<Entry<T>>(travelling, counts);
  // In the order of the senders, so that the transpose of a tidy matrix is tidy.
  const std::vector<Offset> arrivals = comm.exchange_counts(counts);
  const auto before = std::accumulate(arrivals.begin(), arrivals.begin() + comm.rank(), Offset{0});
  return into_columns<T>(ranges, comm, [&](auto&& put) {
    std::for_each(travelling.begin(), travelling.begin() + before, put);
    walk([&](const Entry<T>& entry) {
      if (stays(entry.column)) put(entry);
    });
    std::for_each(travelling.begin() + before, travelling.end(), put);
  });
}

/// Calls visit(position in a, position in b) for b's positions, until one is missing from a.
template <class Visit>
bool match_positions(const Pattern& a, const Pattern& b, Visit&& visit) {
  for (Index j = 0, columns = a.columns(); j < columns; ++j) {
    const Offset end = a.column_starts[j + 1];
    for (Offset p = a.column_starts[j], q = b.column_starts[j]; q < b.column_starts[j + 1]; ++q) {
      while (p < end && a.rows[p] < b.rows[q]) ++p;
      if (p == end || a.rows[p] != b.rows[q]) return false;
      visit(p, q);
    }
  }
  return true;
}

/// Moves the entries from `begin` to `end` down to `to`, tidied, and returns their new end.
template <class T>
Offset tidy_column(Matrix<T>& matrix, Offset begin, Offset end, Offset to,
                   std::vector<std::pair<Index, T>>& scratch) {
  Index* const rows = matrix.pattern.rows.data();
  T* const values = matrix.values.data();
  if (std::adjacent_find(rows + begin, rows + end, std::greater_equal<>()) == rows + end) {
    if (to != begin) {
      std::copy(rows + begin, rows + end, rows + to);
      std::copy(values + begin, values + end, values + to);
    }
    return to + (end - begin);
  }
  scratch.clear();
  for (Offset k = begin; k < end; ++k) scratch.emplace_back(rows[k], values[k]);
  std::sort(scratch.begin(), scratch.end(), [](auto& x, auto& y) { return x.first < y.first; });
  const Offset first = to;
  for (const auto& [row, value] : scratch) {
    if (to > first && rows[to - 1] == row) {
      values[to - 1] += value;
    } else {
      rows[to] = row;
      values[to++] = value;
    }
  }
  return to;
}

}  // namespace

template <class T>
Offset tidy(Matrix<T>& matrix) {
  std::vector<Offset>& starts = matrix.pattern.column_starts;
  std::vector<std::pair<Index, T>> scratch;
  Offset begin = 0;
  for (std::size_t j = 1; j < starts.size(); ++j) {
    const Offset end = starts[j];
    starts[j] = tidy_column(matrix, begin, end, starts[j - 1], scratch);
    begin = end;
  }
  matrix.pattern.rows.resize(starts.back());
  matrix.values.resize(starts.back());
  return begin - starts.back();
}

template <class T>
Matrix<T> tidy_copy(const MatrixView<T>& matrix, Keep keep) {
  const PatternView& pattern = matrix.pattern;
  Matrix<T> copy = reserved_matrix<T>(pattern, pattern.rows.size(), matrix.symmetry);
  std::vector<Index>& rows = copy.pattern.rows;
  for (Index j = 0; j < pattern.columns(); ++j) {
    const Index least = keep == Keep::lower ? pattern.first_column + j : 0;
    const Offset end = pattern.column_starts[j + 1];
    for (Offset k = pattern.column_starts[j]; k < end;) {
      while (k < end && pattern.rows[k] < least) ++k;
      const Offset run = k;
      while (k < end && pattern.rows[k] >= least) ++k;
      rows.insert(rows.end(), pattern.rows.begin() + run, pattern.rows.begin() + k);
      copy.values.insert(copy.values.end(), matrix.values.begin() + run, matrix.values.begin() + k);
    }
    copy.pattern.column_starts.push_back(static_cast<Offset>(rows.size()));
  }
  tidy(copy);
  return copy;
}

template <class T>
Matrix<T> distribute(std::vector<std::vector<Entry<T>>> pieces, const ColumnRanges& ranges,
                     const Comm& comm) {
  return into_owners_columns<T>(ranges, comm, [&](auto&& put) {
    for (const auto& piece : pieces) std::for_each(piece.begin(), piece.end(), put);
  });
}

template <class T>
Matrix<T> assemble(std::vector<Entry<T>> entries, const ColumnRanges& ranges, Symmetry symmetry,
                   const Comm& comm) {
  std::vector<std::vector<Entry<T>>> pieces;
  pieces.push_back(std::move(entries));
  Matrix<T> matrix = distribute(std::move(pieces), ranges, comm);
  matrix.symmetry = symmetry;
  tidy(matrix);
  return matrix;
}

template <class T>
Matrix<T> mirrored(const MatrixView<T>& matrix, Triangles sides, const ColumnRanges& ranges,
                   const Comm& comm) {
  const bool lower = sides == Triangles::lower || sides == Triangles::both;
  const bool upper = sides == Triangles::upper || sides == Triangles::both;
  Matrix<T> mirror = into_owners_columns<T>(ranges, comm, [&](auto&& put) {
    for_each_entry(matrix.pattern, [&](Offset k, Index row, Index column) {
      if (!(lower && row > column) && !(upper && row < column)) return;
      T value = matrix.values[k];
      if constexpr (is_complex<T>)
        value = conjugate_if(matrix.symmetry == Symmetry::hermitian, value);
      put(Entry<T>{column, row, value});
    });
  });
  mirror.symmetry = matrix.symmetry;
  tidy(mirror);
  return mirror;
}

template <class T>
Matrix<T> diagonal_matrix(const PatternView& shape, T value) {
  return {diagonal_pattern(shape), large_vector<T>(shape.columns(), value), Symmetry::symmetric};
}

template <class T>
void add(Matrix<T>& a, T factor, const Matrix<T>& b) {
  if (match_positions(a.pattern, b.pattern, [](Offset, Offset) {})) {
    match_positions(a.pattern, b.pattern,
                    [&](Offset p, Offset q) { a.values[p] += factor * b.values[q]; });
  } else {
    a = merged(a, b, [&](T x, T y, Index, Index) { return static_cast<T>(x + factor * y); });
  }
}

// NOLINTBEGIN(bugprone-macro-parentheses)
#define STARINV_COLUMNS_OF(T)                                                                     \
  template Offset tidy(Matrix<T>&);                                                               \
  template Matrix<T> tidy_copy(const MatrixView<T>&, Keep);                                       \
  template Matrix<T> distribute(std::vector<std::vector<Entry<T>>>, const ColumnRanges&,          \
                                const Comm&);                                                     \
  template Matrix<T> assemble(std::vector<Entry<T>>, const ColumnRanges&, Symmetry, const Comm&); \
  template Matrix<T> mirrored(const MatrixView<T>&, Triangles, const ColumnRanges&, const Comm&); \
  template Matrix<T> diagonal_matrix(const PatternView&, T);                                      \
  template void add(Matrix<T>&, T, const Matrix<T>&);
// NOLINTEND(bugprone-macro-parentheses)
STARINV_COLUMNS_OF(double)
STARINV_COLUMNS_OF(Complex)
STARINV_COLUMNS_OF(Blank)
#undef STARINV_COLUMNS_OF

}  // namespace starinv
