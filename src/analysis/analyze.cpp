#include "analysis/analyze.hpp"

#include <algorithm>
#include <limits>

#include "analysis/automatic.hpp"
#include "analysis/neighbours.hpp"
#include "analysis/orderings.hpp"
#include "analysis/reduction.hpp"
#include "analysis/rows.hpp"
#include "base/fail.hpp"
#include "base/interrupt.hpp"

namespace starinv {
namespace {

void check_permutation(std::span<const Index> permutation, Index n) {
  if (permutation.size() != static_cast<std::size_t>(n)) {
    fail(ErrorKind::input, "the permutation lists {} rows, but the matrix has {}",
         permutation.size(), n);
  }
  std::vector<bool> seen(n);
  for (const Index row : permutation) {
    if (row < 0 || row >= n) {
      fail(ErrorKind::input, "the permutation lists row {}, but the rows run from 1 to {}",
           Offset{row} + 1, n);
    }
    if (seen[row]) fail(ErrorKind::input, "the permutation lists row {} twice", row + 1);
    seen[row] = true;
  }
}

bool is_prescribed(Ordering ordering) {
  return ordering == Ordering::natural || ordering == Ordering::given;
}

/// With a prescribed ordering, the vertices come in that order.
CompressedGraph compressed_graph(std::span<const PatternView> patterns,
                                 const StructureOptions& options, const Comm& comm) {
  if (!is_prescribed(options.ordering)) return compress(patterns, std::nullopt, options.team, comm);
  const Index n = comm.max(patterns.empty() ? 0 : patterns[0].n);
  if (options.ordering == Ordering::natural)
    return compress(patterns, identity_order(n), options.team, comm);
  if (comm.root()) check_permutation(options.permutation, n);
  return compress(patterns, options.permutation, options.team, comm);
}

/// Puts that many columns in place of each. Collective.
CompressedGraph with_unknowns(CompressedGraph compressed, Index unknowns, const Comm& comm) {
  if (unknowns == 1) return compressed;
  const Offset n = comm.max(Offset{count(compressed.columns)}) * unknowns;
  if (unknowns < 1 || n > std::numeric_limits<Index>::max()) {
    fail(ErrorKind::input, "with {} unknowns a vertex the order would be {}, outside 1 to {}",
         unknowns, n, std::numeric_limits<Index>::max());
  }
  std::vector<Index> columns;
  for (const Index column : compressed.columns) {
    for (Index u = 0; u < unknowns; ++u) columns.push_back(column * unknowns + u);
  }
  compressed.columns = std::move(columns);
  for (Index& weight : compressed.graph.weights) weight *= unknowns;
  compressed.nnz *= Offset{unknowns} * unknowns;
  return compressed;
}

/// Collective. Except on rank 0 the graph is empty, and so is the result.
OrderedTree ordered_tree(const Graph& graph, std::span<const Index> natural,
                         const StructureOptions& options, const Comm& comm) {
  const auto by = [&](std::span<const Index> order) {
    return OrderedTree{options.ordering, eliminate(graph, order, options.team)};
  };
  switch (options.ordering) {
    case Ordering::automatic:
      return cheapest_ordering(graph, natural, options);
    case Ordering::scotch:
      return by(nested_dissection(graph, options.threads));
    case Ordering::ptscotch:
      return by(dissect_core(graph, options.team,
                             [&](const Graph& g) { return ptscotch_ordering(g, comm); }));
    case Ordering::metis:
      return by(dissect_core(graph, options.team, metis_ordering));
    case Ordering::amd:
      return by(amd_ordering(graph));
    case Ordering::levels:
      return by(level_set_ordering(graph, options.team));
    case Ordering::natural:
    case Ordering::given:
      return by(identity_order(graph.vertices()));
  }
  fail(ErrorKind::input, "there is no ordering number {}", static_cast<int>(options.ordering));
}

/// A border hides what the rest of the graph is like, so the rest is ordered alone.
OrderedTree with_border_last(const Graph& graph, std::span<const Index> border,
                             const StructureOptions& options, const Comm& comm) {
  std::vector<Index> rest;
  reserve_large(rest, graph.vertices());
  std::ranges::set_difference(identity_order(graph.vertices()), border, std::back_inserter(rest));
  OrderedTree ordered = ordered_tree(induced_graph(graph, rest), {}, options, comm);
  for (Index& v : ordered.tree.vertex) v = rest[v];
  return {ordered.ordering,
          with_border_on_top(graph, std::move(ordered.tree), border, options.team)};
}

AnalyzedStructure analyze_on_root(std::span<const PatternView> patterns,
                                  const StructureOptions& options, const Comm& comm) {
  PhaseClock clock;
  AnalysisPhases phases;
  const auto end_phase = [&](PhaseTimes& times) {
    times = clock.lap(options.team);
    allow_interrupt();
  };
  CompressedGraph compressed =
      with_unknowns(compressed_graph(patterns, options, comm), options.unknowns, comm);
  end_phase(phases.graph);
  const Graph& graph = compressed.graph;
  const bool ours = options.ordering == Ordering::automatic || options.ordering == Ordering::amd ||
                    options.ordering == Ordering::levels;
  const std::vector<Index> border = dense_vertices(graph);
  const Index dense = count(border);
  const std::vector<Index> natural =
      ours && is_scattered(graph) ? renumber_locally(compressed) : std::vector<Index>();
  // Among many dense rows the order matters, and AMD sets them aside by itself.
  constexpr Index widest_border = 32;
  OrderedTree ordered =
      ours && dense > 0 && dense <= widest_border && options.ordering != Ordering::amd
          ? with_border_last(graph, border, options, comm)
          : ordered_tree(graph, natural, options, comm);
  end_phase(phases.ordering);
  Partition partition = fundamental_supernodes(graph, std::move(ordered.tree));
  if (options.relax) partition = amalgamate(partition, options.block_size, options.team);
  Inside inside =
      options.relax && !is_prescribed(options.ordering) ? Inside::long_runs : Inside::as_ordered;
  // In a sparser graph the order for long runs is already one of neighbours.
  if (inside == Inside::long_runs && options.decays && has_long_range(graph)) {
    make_neighbours_adjacent(graph, partition, options.team);
    inside = Inside::as_ordered;
  }
  Structure structure = expand(compressed, std::move(partition), inside, options);
  end_phase(phases.supernodes);
  return {std::move(structure), ordered.ordering, compressed.nnz, dense > 0, phases};
}

}  // namespace

AnalyzedStructure analyze_structure(std::span<const PatternView> patterns,
                                    const StructureOptions& options, const Comm& comm) {
  return comm.together([&] {
    if (options.block_size < 1) {
      fail(ErrorKind::input, "the block size is {}, but must be at least 1", options.block_size);
    }
    AnalyzedStructure result = analyze_on_root(patterns, options, comm);
    comm.broadcast_value(result.ordering);
    comm.broadcast_value(result.has_dense_rows);
    result.structure.index();
    return result;
  });
}

}  // namespace starinv
