#include "analysis/graph.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>

#include "base/fail.hpp"
#include "sparse/sorted.hpp"

namespace starinv {
namespace {

struct Edge {
  Index row;
  Index column;
};

/// Calls visit(row, column) for each position off the diagonal.
template <class Visit>
void for_each_edge(const PatternView& pattern, Visit&& visit) {
  for_each_entry(pattern, [&](Offset, Index row, Index column) {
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

/// The distinct positions that produce(add) passes to add(row, column). It is called twice.
template <class Produce>
Pattern collect(Index n, Produce&& produce) {
  Pattern pattern{.n = n, .column_starts = large_vector<Offset>(std::size_t{2} + n)};
  std::vector<Offset>& starts = pattern.column_starts;
  produce([&](Index, Index column) { ++starts[std::size_t{2} + column]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  pattern.rows = large_vector<Index>(starts.back());
  produce([&](Index row, Index column) { pattern.rows[starts[column + 1]++] = row; });
  starts.pop_back();
  remove_duplicates(pattern);
  return pattern;
}

Pattern lower_union(std::span<const PatternView> patterns, Index n) {
  return collect(n, [&](auto add) {
    for (const PatternView& pattern : patterns) {
      for_each_edge(pattern, [&](Index i, Index j) { add(std::max(i, j), std::min(i, j)); });
    }
  });
}

/// Whether each rank's non-empty columns come after those of the ranks before it.
bool ranks_are_disjoint(const PatternView& pattern, const Comm& comm) {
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

std::vector<Edge> gather_edges(std::vector<Edge> edges, const Comm& comm) {
  if (comm.size() == 1) return edges;
  return comm.gather(std::span<const Edge>(edges));
}

/// This rank's part of a lower triangle in which each edge occurs once, on one rank. The usual
/// input is that already, and is neither copied nor moved; any other ends up in `storage`.
PatternView distinct_edges(std::span<const PatternView> patterns, Index n, Pattern& storage,
                           int threads, const Comm& comm) {
  const bool usable = patterns.size() == 1 && begins_on_or_below_diagonal(patterns[0]) &&
                      has_sorted_rows(patterns[0], threads);
  if (!usable) storage = lower_union(patterns, n);
  const PatternView mine = usable ? patterns[0] : PatternView(storage);
  if (comm.size() == 1 || ranks_are_disjoint(mine, comm)) return mine;

  std::vector<Edge> edges;
  reserve_large(edges, mine.rows.size());
  for_each_edge(mine, [&](Index row, Index column) { edges.push_back({row, column}); });
  edges = gather_edges(std::move(edges), comm);
  storage = collect(n, [&](auto add) {
    for (const Edge& edge : edges) add(edge.row, edge.column);
  });
  return storage;
}

std::uint64_t scramble(Index i) {
  constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15;
  std::uint64_t x = (static_cast<std::uint64_t>(i) + 1) * golden_ratio;
  x = (x ^ (x >> 32)) * golden_ratio;
  x = (x ^ (x >> 29)) * golden_ratio;
  return x ^ (x >> 32);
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

/// For each column, the sum modulo 2⁶⁴ of its scrambled rows, the diagonal included. Equal sums are
/// taken for equal columns: a collision would only pad the factor, as every edge is kept.
std::vector<Offset> fingerprints(const PatternView& edges, std::span<const char> repeats, Index n,
                                 Offset& nnz, const Comm& comm) {
  std::vector<Offset> result = large_vector<Offset>(n);
  auto* sums = reinterpret_cast<std::uint64_t*>(result.data());
  Offset below = 0;
  for (Index c = 0; c < edges.columns();) {
    // A column and its repeats are all neighbours of one another.
    const Index first = edges.first_column + c;
    const Offset begin = edges.column_starts[c];
    const Offset end = edges.column_starts[c + 1];
    std::uint64_t keys = 0;
    do {
      keys += scramble(edges.first_column + c);
    } while (repeats[++c] != 0);
    const Index last = edges.first_column + c - 1;
    const Offset group = last - first + 1;
    std::uint64_t sum = keys;
    for (Offset p = begin + group - 1; p < end; ++p) {
      const Index row = edges.rows[p];
      if (row == last) continue;
      sums[row] += keys;
      sum += scramble(row);
      below += group;
    }
    below += group * (group - 1) / 2;
    for (Index column = first; column <= last; ++column) sums[column] += sum - scramble(column);
  }
  nnz = n + 2 * comm.sum(below);
  comm.reduce(Comm::Op::sum, std::span(result));
  for (Index j = 0; j < n; ++j) sums[j] += scramble(j);
  return result;
}

/// The vertex of each column, numbered by first occurrence.
std::vector<Index> merge_anywhere(std::span<const Offset> prints) {
  const std::size_t mask = std::bit_ceil(2 * prints.size()) - 1;
  std::vector<Index> table = large_vector<Index>(mask + 1, -1);
  std::vector<Index> vertex_of = large_vector<Index>(prints.size());
  Index vertices = 0;
  for (Index j = 0; j < count(prints); ++j) {
    constexpr Index ahead = 16;
    if (j + ahead < count(prints))
      __builtin_prefetch(&table[static_cast<std::size_t>(prints[j + ahead]) & mask]);
    std::size_t slot = static_cast<std::size_t>(prints[j]) & mask;
    while (table[slot] >= 0 && prints[table[slot]] != prints[j]) slot = (slot + 1) & mask;
    vertex_of[j] = table[slot] < 0 ? vertices++ : vertex_of[table[slot]];
    table[slot] = j;
  }
  return vertex_of;
}

std::vector<Index> merge_runs(std::span<const Offset> prints, std::span<const Index> sequence) {
  std::vector<Index> vertex_of = large_vector<Index>(prints.size());
  Index vertex = 0;
  for (Index p = 1; p < count(sequence); ++p) {
    if (prints[sequence[p]] != prints[sequence[p - 1]]) ++vertex;
    vertex_of[sequence[p]] = vertex;
  }
  return vertex_of;
}

/// The edges between vertices, with most of the duplicates gone.
std::vector<Edge> quotient_edges(const PatternView& edges, std::span<const char> repeats,
                                 std::span<const Index> vertex_of, Index vertices) {
  std::vector<Edge> result;
  if (vertices > count(vertex_of) / 2) reserve_large(result, edges.rows.size());
  std::vector<Index> seen_from = large_vector<Index>(vertices, -1);
  for (Index c = 0; c < edges.columns(); ++c) {
    const Index v = vertex_of[edges.first_column + c];
    if (repeats[c] != 0 && vertex_of[edges.first_column + c - 1] == v) continue;
    for (Offset p = edges.column_starts[c]; p < edges.column_starts[c + 1]; ++p) {
      const Index u = vertex_of[edges.rows[p]];
      if (seen_from[u] == v || u == v) continue;
      seen_from[u] = v;
      result.push_back({u, v});
    }
  }
  return result;
}

Graph graph_of(std::span<const Edge> edges, std::vector<Index> weights) {
  Pattern both = collect(count(weights), [&](auto add) {
    for (const Edge& edge : edges) {
      add(edge.row, edge.column);
      add(edge.column, edge.row);
    }
  });
  if (both.column_starts.back() > std::numeric_limits<Index>::max()) {
    fail(ErrorKind::input, "the graph has {} arcs, too many for the 32-bit ordering libraries",
         both.column_starts.back());
  }
  return {{both.column_starts.begin(), both.column_starts.end()},
          std::move(both.rows),
          std::move(weights)};
}

}  // namespace

CompressedGraph compress(std::span<const PatternView> patterns,
                         std::optional<std::span<const Index>> sequence, int threads,
                         const Comm& comm) {
  const Index n = comm.max(patterns.empty() ? 0 : patterns[0].n);
  CompressedGraph result;
  Pattern storage;
  const PatternView edges = distinct_edges(patterns, n, storage, threads, comm);
  const std::vector<char> repeats = repeated_columns(edges, threads);

  std::vector<Index> vertex_of;
  if (const auto prints = fingerprints(edges, repeats, n, result.nnz, comm); comm.root()) {
    vertex_of = sequence ? merge_runs(prints, *sequence) : merge_anywhere(prints);
  }
  comm.broadcast(vertex_of);
  const Index vertices = n == 0 ? 0 : *std::max_element(vertex_of.begin(), vertex_of.end()) + 1;
  const std::vector<Edge> merged =
      gather_edges(quotient_edges(edges, repeats, vertex_of, vertices), comm);
  if (!comm.root()) return result;

  storage = {};
  std::vector<Index> weights = large_vector<Index>(vertices);
  for (const Index v : vertex_of) ++weights[v];
  result.graph = graph_of(merged, std::move(weights));
  result.columns = sequence ? large_copy(*sequence) : Buckets(vertex_of, vertices).items;
  return result;
}

std::vector<Index> columns_in_order(const CompressedGraph& compressed,
                                    std::span<const Index> order) {
  const std::vector<Index>& weights = compressed.graph.weights;
  std::vector<Index> first = large_vector<Index>(weights.size() + 1);
  std::partial_sum(weights.begin(), weights.end(), first.begin() + 1);
  std::vector<Index> columns = large_vector<Index>(compressed.columns.size());
  Index next = 0;
  for (Index at = 0; at < count(order); ++at) {
    constexpr Index ahead = 16;
    if (at + ahead < count(order)) __builtin_prefetch(&first[order[at + ahead]]);
    for (Index c = first[order[at]]; c < first[order[at] + 1]; ++c) columns[next++] = c;
  }
  for (Index& column : columns) column = compressed.columns[column];
  return columns;
}

Graph induced_graph(const Graph& graph, std::span<const Index> kept) {
  std::vector<Index> renamed = large_vector<Index>(graph.vertices(), -1);
  for (Index v = 0; v < count(kept); ++v) renamed[kept[v]] = v;
  Graph result;
  if (2 * count(kept) > graph.vertices()) reserve_large(result.adjacent, graph.arcs());
  for (const Index v : kept) {
    for (const Index u : graph.neighbours(v)) {
      if (renamed[u] >= 0) result.adjacent.push_back(renamed[u]);
    }
    result.starts.push_back(count(result.adjacent));
    result.weights.push_back(graph.weights[v]);
  }
  return result;
}

Index dense_degree(const Graph& graph) {
  const double usual = graph.arcs() / (graph.vertices() + 1.0);
  return static_cast<Index>(10 * std::max(std::sqrt(graph.vertices()), usual)) + 1;
}

std::vector<Index> dense_vertices(const Graph& graph) {
  const Index least = dense_degree(graph);
  std::vector<Index> dense;
  for (Index v = 0; v < graph.vertices(); ++v) {
    if (count(graph.neighbours(v)) >= least) dense.push_back(v);
  }
  return dense;
}

std::vector<Index> identity_order(Index n) {
  std::vector<Index> order = large_vector<Index>(n);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

std::vector<Index> inverse_order(std::span<const Index> order) {
  std::vector<Index> position = large_vector<Index>(order.size());
  for (Index p = 0; p < count(order); ++p) position[order[p]] = p;
  return position;
}

Buckets::Buckets(std::span<const Index> key_of, Index keys)
    : starts(large_vector<Index>(std::size_t{2} + keys)) {
  for (const Index key : key_of) {
    if (key >= 0) ++starts[std::size_t{2} + key];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  items = large_vector<Index>(starts.back());
  for (Index i = 0; i < count(key_of); ++i) {
    if (key_of[i] >= 0) items[starts[key_of[i] + 1]++] = i;
  }
  starts.pop_back();
}

}  // namespace starinv
