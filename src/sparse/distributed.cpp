#include "sparse/distributed.hpp"

#include "base/fail.hpp"
#include "base/hash.hpp"
#include "sparse/columns.hpp"

namespace starinv {
namespace {

void validate_starts(std::span<const Offset> starts, std::size_t entries, std::string_view name) {
  if (!starts.empty() && starts.front() != 0) {
    fail(ErrorKind::input, "the pointers of {} begin at {}, not at 0", name, starts.front());
  }
  if (const auto at = std::is_sorted_until(starts.begin(), starts.end()); at != starts.end()) {
    fail(ErrorKind::input, "the pointers of {} decrease from {} to {}", name, at[-1], *at);
  }
  if (const Offset end = starts.empty() ? 0 : starts.back(); end != static_cast<Offset>(entries)) {
    fail(ErrorKind::input, "the pointers of {} end at {}, but it has {} indices", name, end,
         entries);
  }
}

}  // namespace

ColumnRanges even_ranges(Index n, int ranks) {
  ColumnRanges ranges(ranks + 1);
  for (int p = 0; p <= ranks; ++p) ranges[p] = static_cast<Index>(Offset{n} * p / ranks);
  return ranges;
}

ColumnRanges ranges_of(const PatternView& pattern, const Comm& comm) {
  struct Share {
    Index n, first, columns;
  };
  const auto shares = comm.all_gather(Share{pattern.n, pattern.first_column, pattern.columns()});
  ColumnRanges ranges{0};
  for (int p = 0; p < comm.size(); ++p) {
    if (shares[p].n != shares[0].n) {
      fail(ErrorKind::input, "the matrix has order {} on rank 0 and {} on rank {}", shares[0].n,
           shares[p].n, p);
    }
    if (shares[p].columns > 0 && shares[p].first != ranges.back()) {
      fail(ErrorKind::input,
           "rank {} has first_column = {}, but the ranks before it hold {} columns", p,
           shares[p].first, ranges.back());
    }
    ranges.push_back(ranges.back() + shares[p].columns);
  }
  if (ranges.back() != pattern.n) {
    fail(ErrorKind::input, "the matrix has order {}, but {} columns are given", pattern.n,
         ranges.back());
  }
  return ranges;
}

void validate_compressed(Index n, std::span<const Offset> starts, std::span<const Index> indices,
                         std::string_view name) {
  if (n < 1) fail(ErrorKind::input, "{} is empty: its order is {}", name, n);
  validate_starts(starts, indices.size(), name);
  // As unsigned numbers, negative indices are large. The loop has no exit, so that it vectorizes.
  const auto outside = [n](Index i) {
    return static_cast<unsigned>(i) >= static_cast<unsigned>(n);
  };
  int faults = 0;
  for (const Index index : indices) faults |= static_cast<int>(outside(index));
  if (faults == 0) return;
  fail(ErrorKind::input, "{} holds the index {}, out of range: indices run from 0 to {}", name,
       *std::find_if(indices.begin(), indices.end(), outside), n - 1);
}

void validate(const PatternView& pattern, std::string_view name) {
  validate_compressed(pattern.n, pattern.column_starts, pattern.rows, name);
  if (pattern.columns() > 0 &&
      (pattern.first_column < 0 || pattern.columns() > pattern.n - pattern.first_column)) {
    fail(ErrorKind::input, "{} has order {}, but {} columns from first_column = {}", name,
         pattern.n, pattern.columns(), pattern.first_column);
  }
}

template <class T>
void validate(const MatrixView<T>& matrix, std::string_view name) {
  validate(matrix.pattern, name);
  if (matrix.values.size() != matrix.pattern.rows.size()) {
    fail(ErrorKind::input, "{} has {} positions but {} values", name, matrix.pattern.rows.size(),
         matrix.values.size());
  }
  if (all_finite(matrix.values)) return;
  for_each_entry(matrix.pattern, [&](Offset k, Index row, Index column) {
    if (is_finite(matrix.values[k])) return;
    fail(ErrorKind::input, "{} holds NaN or infinity in row {}, column {}", name, row + 1,
         column + 1);
  });
}

Triangles triangles_of(const PatternView& pattern, const Comm& comm) {
  int sides[2] = {0, 0};
  for (Index j = 0; j < pattern.columns() && sides[0] + sides[1] < 2; ++j) {
    for (Offset k = pattern.column_starts[j]; k < pattern.column_starts[j + 1]; ++k) {
      sides[0] |= static_cast<int>(pattern.rows[k] > pattern.first_column + j);
      sides[1] |= static_cast<int>(pattern.rows[k] < pattern.first_column + j);
    }
  }
  comm.reduce(Comm::Op::max, std::span<int>(sides));
  if (sides[0] != 0) return sides[1] != 0 ? Triangles::both : Triangles::lower;
  return sides[1] != 0 ? Triangles::upper : Triangles::none;
}

bool is_lopsided(const PatternView& pattern) {
  constexpr Offset most_samples = 200;
  const Offset samples = std::min(most_samples, entries_of(pattern));
  Index excess = 0;
  for (Offset at = 0; at < samples && pattern.columns() == pattern.n; ++at) {
    const Offset e = samples < most_samples ? at : scramble(at) % entries_of(pattern);
    const Index i = pattern.rows[e];
    const Index j = column_of_entry(pattern, e);
    const Index* end = pattern.rows.data() + pattern.column_starts[i + 1];
    if (i != j)
      excess += std::find(pattern.rows.data() + pattern.column_starts[i], end, j) == end ? 1 : -1;
  }
  return excess > 0;
}

STARINV_INSTANTIATE(validate);

}  // namespace starinv
