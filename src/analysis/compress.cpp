// From the positions that the ranks hold to one graph, with identical columns merged.
#include <algorithm>
#include <atomic>
#include <limits>
#include <numeric>

#include "analysis/equal_columns.hpp"
#include "base/fail.hpp"
#include "sparse/columns.hpp"
#include "sparse/sorted.hpp"

namespace starinv {
namespace {

struct Edge {
  Index row;
  Index column;
};

/// Share `part` of `parts`, of the numbers below `size`.
std::pair<Offset, Offset> share_of(Offset size, int part, int parts) {
  return {size * part / parts, size * (part + 1) / parts};
}

/// Calls visit(row, column) for that share of the positions off the diagonal.
template <class Visit>
void for_each_edge(const PatternView& pattern, int part, int parts, Visit&& visit) {
  const auto [begin, end] = share_of(entries_of(pattern), part, parts);
  for_each_entry(pattern, begin, end, [&](Offset, Index row, Index column) {
    if (row != column) visit(row, column);
  });
}

void remove_duplicates(Pattern& pattern) {
  std::vector<Index> seen_in = large_vector<Index>(pattern.n, -1);
  Offset kept = 0;
  Offset p = 0;
  for (Index column = 0; column < pattern.n; ++column) {
    for (; p < pattern.column_starts[column + 1]; ++p) {
      const Index row = pattern.rows[p];
      if (std::exchange(seen_in[row], column) != column) pattern.rows[kept++] = row;
    }
    pattern.column_starts[column + 1] = kept;
  }
  pattern.rows.resize(kept);
}

/// Sorts by column the positions that produce(part, parts, add) passes to add(row, column), those
/// of part 0 first. It is called twice for each part, and passes about `expected` in all.
template <class Start, class Produce>
void collect(Index n, Offset expected, int threads, std::vector<Start>& starts,
             std::vector<Index>& rows, Produce produce) {
  // Counters of its own pay only for a thread with more positions than columns.
  const auto parts = static_cast<int>(
      std::clamp<Offset>(expected / std::max<Offset>(entries_per_piece, n), 1, threads));
  std::vector<Array<Start>> next(parts);
  std::atomic<Offset> total = 0;
  on_threads(parts, [&](int part) {
    next[part] = Array<Start>(n);
    Start* counts = next[part].data();
    std::fill_n(counts, n, 0);
    Offset own = 0;
    produce(part, parts, [&](Index, Index column) {
      ++counts[column];
      ++own;
    });
    total += own;
  });
  if (total > std::numeric_limits<Start>::max()) {
    fail(ErrorKind::input, "the graph has {} arcs, too many for the 32-bit ordering libraries",
         total.load());
  }
  starts = large_vector<Start>(std::size_t{1} + n);
  for (Index column = 0; column < n; ++column) {
    Start start = starts[column];
    for (const Array<Start>& own : next) start += std::exchange(own[column], start);
    starts[column + 1] = start;
  }
  rows = large_vector<Index>(total);
  on_threads(parts, [&](int part) {
    produce(part, parts,
            [&, own = next[part].data()](Index row, Index column) { rows[own[column]++] = row; });
  });
}

/// On one rank.
Pattern lower_union(std::span<const PatternView> patterns, Index n, int threads) {
  Pattern lower{.n = n};
  collect(n, patterns.empty() ? 0 : entries_of(patterns[0]), threads, lower.column_starts,
          lower.rows, [&](int part, int parts, auto add) {
            for (const PatternView& pattern : patterns) {
              for_each_edge(pattern, part, parts,
                            [&](Index i, Index j) { add(std::max(i, j), std::min(i, j)); });
            }
          });
  remove_duplicates(lower);
  return lower;
}

/// On several, in even ranges of columns.
Pattern lower_union(std::span<const PatternView> patterns, Index n, const Comm& comm) {
  std::vector<Entry<Blank>> entries;
  for (const PatternView& pattern : patterns) {
    for_each_edge(pattern, 0, 1, [&](Index i, Index j) {
      entries.push_back({std::max(i, j), std::min(i, j), {}});
    });
  }
  return assemble(std::move(entries), even_ranges(n, comm.size()), Symmetry::general, comm).pattern;
}

/// A producer for collect(), of what another has produced on all ranks. Collective; it produces
/// nothing but on rank 0.
template <class Produce>
auto gathered(Produce produce, const Comm& comm) {
  std::vector<Edge> own;
  produce(0, 1, [&](Index row, Index column) { own.push_back({row, column}); });
  return [edges = comm.gather<Edge>(own)](int part, int parts, auto add) {
    const auto [begin, end] = share_of(std::ssize(edges), part, parts);
    for (Offset at = begin; at < end; ++at) add(edges[at].row, edges[at].column);
  };
}

/// Whether each rank's non-empty columns come after those of the ranks before it.
bool ranks_are_disjoint(const PatternView& pattern, const Comm& comm) {
  if (comm.size() == 1) return true;
  struct Range {
    Index begin = 0;
    Index end = 0;
  } mine;
  for (Index c = 0; c < pattern.columns(); ++c) {
    if (pattern.column_starts[c + 1] == pattern.column_starts[c]) continue;
    if (mine.end == 0) mine.begin = pattern.first_column + c;
    mine.end = pattern.first_column + c + 1;
  }
  Index reached = 0;
  for (const Range& range : comm.all_gather(mine)) {
    if (range.end == 0) continue;
    if (range.begin < reached) return false;
    reached = range.end;
  }
  return true;
}

/// This rank's part of a lower triangle in which each edge occurs once, on one rank. The usual
/// input is that already, and is neither copied nor moved; any other ends up in `storage`.
PatternView distinct_edges(std::span<const PatternView> patterns, Index n, Pattern& storage,
                           int threads, const Comm& comm) {
  const bool usable = patterns.size() == 1 && begins_on_or_below_diagonal(patterns[0]) &&
                      has_sorted_rows(patterns[0], threads);
  if (!comm.any(!usable) && ranks_are_disjoint(patterns[0], comm)) return patterns[0];
  storage = comm.size() == 1 ? lower_union(patterns, n, threads) : lower_union(patterns, n, comm);
  return storage;
}

}  // namespace

CompressedGraph compress(std::span<const PatternView> patterns,
                         std::optional<std::span<const Index>> sequence, int threads,
                         const Comm& comm) {
  const Index n = comm.max(patterns.empty() ? 0 : patterns[0].n);
  CompressedGraph result;
  Pattern storage;
  PatternView edges = distinct_edges(patterns, n, storage, threads, comm);
  const Array<Index> room(comm.size() > 1 ? edges.rows.size() : 0);
  const Lines lines(edges, room.span(), comm, threads);
  const std::vector<Index> vertex_of =
      merge_columns({edges, lines, n}, sequence, threads, comm, result);

  // One column stands for each vertex, so no edge is met twice.
  const auto own_edges = [&](int part, int parts, auto add) {
    const auto [begin, end] = share_of(entries_of(edges), part, parts);
    for_each_column(edges, begin, end, [&](Index c) {
      const Index v = vertex_of[edges.first_column + c];
      for (Offset p = edges.column_starts[c]; v >= 0 && p < edges.column_starts[c + 1]; ++p) {
        if (const Index u = vertex_of[edges.rows[p]]; u >= 0 && u != v) add(u, v);
      }
    });
  };
  Graph& graph = result.graph;
  const auto make_arcs = [&](const auto& all_edges) {
    collect(count(graph.weights), result.nnz, threads, graph.starts, graph.adjacent,
            [&](int part, int parts, auto add) {
              all_edges(part, parts, [&](Index u, Index v) {
                add(u, v);
                add(v, u);
              });
            });
  };
  comm.size() == 1 ? make_arcs(own_edges) : make_arcs(gathered(own_edges, comm));
  return result;
}

}  // namespace starinv
