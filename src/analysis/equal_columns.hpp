// Finding the columns that have the same rows, and so become one vertex.
#pragma once

#include <algorithm>

#include "analysis/graph.hpp"
#include "sparse/lines.hpp"

namespace starinv {

/// This rank's part of a lower triangle in which each edge occurs once, on one rank.
struct OwnEdges {
  PatternView pattern;  ///< In lines.
  const Lines& lines;
  Index n;
};

/// Calls visit(c) for the columns, counted on this rank, whose first entry is among these.
template <class Visit>
void for_each_column(const PatternView& edges, Offset begin, Offset end, Visit visit) {
  const auto starts = edges.column_starts;
  auto c = static_cast<Index>(std::ranges::lower_bound(starts, begin) - starts.begin());
  for (; c < edges.columns() && starts[c] < end; ++c) visit(c);
}

/// Sets the result but for the graph's arcs; `sequence` is as for compress(). Returns for each line
/// its vertex if it is the first column of one, and else -1. Collective.
std::vector<Index> merge_columns(const OwnEdges& own,
                                 std::optional<std::span<const Index>> sequence, int threads,
                                 const Comm& comm, CompressedGraph& result);

}  // namespace starinv
