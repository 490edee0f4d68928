// Entries of a matrix that is known only by what it does to vectors. Both functions are collective.
#pragma once

#include "state/factor.hpp"

namespace starinv {

/// Those in which any rank has a position, ascending.
inline std::vector<Index> columns_asked(const PatternView& positions, const Comm& comm) {
  std::vector<Index> own;
  for (Index c = 0; c < positions.columns(); ++c) {
    if (positions.column_starts[c + 1] > positions.column_starts[c])
      own.push_back(positions.first_column + c);
  }
  std::vector<Index> all = comm.gather<Index>(own);
  if (comm.size() > 1) sort_unique(all);
  comm.broadcast(all);
  return all;
}

/// apply(x, width) multiplies by it. Its vectors are laid out as for a solve with the factor.
template <class U, class T, class Apply>
std::vector<U> by_columns(const FactorState<T>& factor, const PatternView& positions, Apply apply) {
  const Comm& comm = factor.comm();
  const ColumnRanges& ranges = factor.input->ranges;
  const Offset own = factor.input->pattern().columns();
  const std::vector<Index> columns = columns_asked(positions, comm);
  const auto show = factor.analysis->progress("solving", 1.0 * count(columns) * comm.size());
  std::vector<U> values(positions.rows.size());
  for (Index first = 0; first < count(columns); first += cost::solve_batch) {
    if (show) show(first);
    const Index width = std::min(cost::solve_batch, count(columns) - first);
    std::vector<T> units = large_vector<T>(own * width);
    for (Index c = 0; c < width; ++c) {
      const Index i = columns[first + c] - ranges[comm.rank()];
      if (i >= 0 && i < own) units[c * own + i] = 1;
    }
    const std::vector<U> x = apply(std::span<const T>(units), width);
    for (Index c = 0; c < width; ++c) {
      const Index j = columns[first + c] - positions.first_column;
      const bool asked = j >= 0 && j < positions.columns();
      const Offset begin = asked ? positions.column_starts[j] : 0;
      const Offset end = asked ? positions.column_starts[j + 1] : 0;
      Route(positions.rows.subspan(begin, end - begin), ranges, comm)
          .fetch(x.data() + c * own, values.data() + begin);
    }
  }
  return values;
}

}  // namespace starinv
