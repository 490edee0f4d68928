// Neighbours are taken for equal columns if their scrambled rows, the diagonal included, have equal
// sums.
#include "analysis/equal_columns.hpp"

#include <atomic>
#include <cstdint>

#include "base/hash.hpp"

namespace starinv {
namespace {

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

}  // namespace

std::vector<Index> merge_columns(const OwnEdges& own,
                                 std::optional<std::span<const Index>> sequence, int threads,
                                 const Comm& comm, CompressedGraph& result) {
  const std::vector<char> repeats = repeated_columns(own.pattern, threads);
  std::optional<Route> to_root;
  if (comm.size() > 1) to_root = own.lines.route(all_on_root(own.n, comm.size()));
  const Index on_root = comm.root() ? own.n : 0;

  Offset below_diagonal = 0;
  const Array<std::uint64_t> prints =
      fingerprints(own.pattern, own.lines, repeats, below_diagonal, threads);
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
    std::vector<Index> firsts = first_equals(own.pattern, repeats, prints.data(), threads);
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

}  // namespace starinv
