// From the positions that the ranks hold to one graph, with identical columns merged.
#include <algorithm>
#include <atomic>
#include <cstdint>
#include <limits>
#include <numeric>

#include "analysis/graph.hpp"
#include "base/fail.hpp"
#include "base/hash.hpp"
#include "sparse/columns.hpp"
#include "sparse/lines.hpp"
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

/// The columns whose rows are those of the column before, less its diagonal entry. In a matrix of
/// dense blocks most are, and need no pass of their own.
std::vector<char> repeated_columns(const PatternView& edges, int threads) {
  std::vector<char> repeats(edges.columns() + 1, 0);
  const Offset* starts = edges.column_starts.data();
  const Index* rows = edges.rows.data();
  parallel_for(threads, edges.columns(), 4096, [&](Offset begin, Offset end) {
    for (Offset c = std::max<Offset>(begin, 1); c < end; ++c) {
      const Offset size = starts[c + 1] - starts[c];
      const Offset column = edges.first_column + c;
      repeats[c] = static_cast<char>(
          size > 0 && starts[c] - starts[c - 1] == size + 1 && rows[starts[c - 1]] == column - 1 &&
          rows[starts[c]] == column &&
          std::equal(rows + starts[c], rows + starts[c + 1], rows + starts[c - 1] + 1));
    }
  });
  return repeats;
}

/// Calls visit(c) for the columns, counted on this rank, whose first entry is among these.
template <class Visit>
void for_each_column(const PatternView& edges, Offset begin, Offset end, Visit visit) {
  const auto starts = edges.column_starts;
  auto c = static_cast<Index>(std::ranges::lower_bound(starts, begin) - starts.begin());
  for (; c < edges.columns() && starts[c] < end; ++c) visit(c);
}

/// For each line, this rank's part of the sum modulo 2⁶⁴ of its scrambled neighbours.
Array<std::uint64_t> fingerprints(const PatternView& edges, const Lines& lines,
                                  std::span<const char> repeats, Offset& all_below_diagonal,
                                  int threads) {
  const auto key = [&](Index line) { return scramble(lines.user(line)); };
  std::atomic<Offset> all_below = 0;
  const auto fold = [&](std::uint64_t* sums, Offset from, Offset to) {
    Offset below = 0;
    for_each_column(edges, from, to, [&](Index c) {
      if (repeats[c] != 0) return;
      // A column and its repeats are all neighbours of one another.
      const Index first = edges.first_column + c;
      const Offset begin = edges.column_starts[c];
      const Offset end = edges.column_starts[c + 1];
      std::uint64_t keys = 0;
      do {
        keys += key(edges.first_column + c);
      } while (repeats[++c] != 0);
      const Index last = edges.first_column + c - 1;
      const Offset group = last - first + 1;
      std::uint64_t sum = keys;
      for (Offset p = begin + group - 1; p < end; ++p) {
        const Index row = edges.rows[p];
        if (row == last) continue;
        sums[row] += keys;
        sum += key(row);
        below += group;
      }
      below += group * (group - 1) / 2;
      for (Index column = first; column <= last; ++column) sums[column] += sum - key(column);
    });
    all_below += below;
  };
  Array<std::uint64_t> sums = fold_rows<std::uint64_t>(edges, threads, fold, std::plus());
  all_below_diagonal = all_below;
  return sums;
}

/// For each line, the first of this rank's columns that is equal to it, or itself. Equal columns
/// are neighbours.
std::vector<Index> first_equals(const PatternView& edges, std::span<const char> repeats,
                                const std::uint64_t* prints, int threads) {
  std::vector<Index> first = identity_order(edges.n);
  parallel_for(threads, entries_of(edges), entries_per_piece, [&](Offset begin, Offset end) {
    for_each_column(edges, begin, end, [&](Index c) {
      const Index column = edges.first_column + c;
      if (repeats[c] != 0 && prints[column] == prints[column - 1]) return;
      for (Offset p = edges.column_starts[c]; p < edges.column_starts[c + 1]; ++p) {
        if (prints[edges.rows[p]] != prints[column]) continue;
        const std::atomic_ref least(first[edges.rows[p]]);
        for (Index known = least; column < known && !least.compare_exchange_weak(known, column);) {
        }
      }
    });
  });
  return first;
}

/// Sets the weights and the columns of the vertices, which are numbered by first occurrence.
/// Returns the vertex of each one's first column, and -1 for the others.
std::vector<Index> merge_anywhere(std::vector<Index> first_equal, CompressedGraph& result) {
  const Index n = count(first_equal);
  std::vector<Index>& vertex_of = first_equal;
  Index vertices = 0;
  for (Index j = 0; j < n; ++j)
    vertex_of[j] = first_equal[j] == j ? vertices++ : vertex_of[first_equal[j]];
  if (vertices == n) {
    result.graph.weights = large_vector<Index>(n, 1);
    result.columns = large_copy<Index>(vertex_of);
    return std::move(vertex_of);
  }
  result.graph.weights = large_vector<Index>(vertices);
  result.columns = Buckets(vertex_of, vertices).items;
  for (Index& vertex : vertex_of) {
    if (result.graph.weights[vertex]++ > 0) vertex = -1;
  }
  return std::move(vertex_of);
}

/// The same, for equal columns that follow one another in the sequence.
std::vector<Index> merge_runs(const std::uint64_t* prints, std::span<const Index> sequence,
                              CompressedGraph& result) {
  std::vector<Index> vertex_of = large_vector<Index>(sequence.size(), -1);
  std::vector<Index>& weights = result.graph.weights;
  for (Index p = 0; p < count(sequence); ++p) {
    if (p == 0 || prints[sequence[p]] != prints[sequence[p - 1]]) {
      vertex_of[sequence[p]] = count(weights);
      weights.push_back(0);
    }
    ++weights.back();
  }
  result.columns = large_copy(sequence);
  return vertex_of;
}

struct OwnEdges {
  PatternView pattern;  ///< In lines.
  const Lines& lines;
  std::span<const char> repeats;
  Index n;
};

/// Sets the result but for the graph's arcs. Returns what merge_anywhere() does, on the lines.
///
/// Neighbours are taken for equal columns if their scrambled rows, the diagonal included, have
/// equal sums.
std::vector<Index> merge_columns(const OwnEdges& own,
                                 std::optional<std::span<const Index>> sequence, int threads,
                                 const Comm& comm, CompressedGraph& result) {
  std::optional<Route> to_root;
  if (comm.size() > 1) to_root = own.lines.route(all_on_root(own.n, comm.size()));
  const Index on_root = comm.root() ? own.n : 0;

  Offset below_diagonal = 0;
  const Array<std::uint64_t> prints =
      fingerprints(own.pattern, own.lines, own.repeats, below_diagonal, threads);
  result.nnz = own.n + 2 * comm.sum(below_diagonal);
  const Array<std::uint64_t> gathered(to_root ? on_root : 0);
  std::uint64_t* all_prints = to_root ? gathered.data() : prints.data();
  if (to_root) to_root->deliver(prints.data(), all_prints, std::plus());
  parallel_for(threads, on_root, rows_per_piece, [&](Offset begin, Offset end) {
    for (Offset j = begin; j < end; ++j) all_prints[j] += scramble(j);
  });

  std::vector<Index> vertex_of;
  if (sequence) {
    if (comm.root()) vertex_of = merge_runs(all_prints, *sequence, result);
  } else {
    if (to_root) to_root->fetch(all_prints, prints.data());
    std::vector<Index> firsts = first_equals(own.pattern, own.repeats, prints.data(), threads);
    if (to_root) {
      for (Index& line : firsts) line = own.lines.user(line);
      std::vector<Index> all = identity_order(on_root);
      to_root->deliver(firsts.data(), all.data(), std::ranges::min);
      firsts = std::move(all);
    }
    vertex_of = merge_anywhere(std::move(firsts), result);
  }
  if (!to_root) return vertex_of;
  std::vector<Index> on_lines = large_vector<Index>(own.pattern.n);
  to_root->fetch(vertex_of.data(), on_lines.data());
  return on_lines;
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
  const std::vector<char> repeats = repeated_columns(edges, threads);
  const std::vector<Index> vertex_of =
      merge_columns({edges, lines, repeats, n}, sequence, threads, comm, result);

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
