// Entries of a matrix that is known only by what it does to vectors. All functions are collective.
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

/// Of some columns of a matrix, laid out as for a solve, this rank's positions in them:
/// visit(number among the columns, entry, value).
template <class Value, class T, class Visit>
void visit_columns(const Blocks<T>& of, const PatternView& positions,
                   std::span<const Index> columns, std::span<const Value> x, Visit visit) {
  const Offset own = of.input->pattern().columns();
  for (Index c = 0; c < count(columns); ++c) {
    const Index j = columns[c] - positions.first_column;
    const bool asked = j >= 0 && j < positions.columns();
    const Offset begin = asked ? positions.column_starts[j] : 0;
    std::vector<Value> values(asked ? positions.column_starts[j + 1] - begin : 0);
    Route(positions.rows.subspan(begin, values.size()), of.input->ranges, of.comm())
        .fetch(x.data() + c * own, values.data());
    for (Offset at = 0; at < std::ssize(values); ++at) visit(c, begin + at, values[at]);
  }
}

/// Calls take(some columns) for all that have a position, and shows the progress.
template <class T, class Take>
void in_batches_of_columns(const Blocks<T>& of, const PatternView& positions, Take take) {
  const std::vector<Index> columns = columns_asked(positions, of.comm());
  const auto show = of.analysis->progress("solving", 1.0 * count(columns) * of.comm().size());
  for (Index first = 0; first < count(columns); first += cost::solve_batch) {
    if (show) show(first);
    take(std::span(columns).subspan(first, std::min(cost::solve_batch, count(columns) - first)));
  }
}

}  // namespace starinv
