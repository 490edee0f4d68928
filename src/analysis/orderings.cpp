#include "analysis/orderings.hpp"

#include <amd.h>
#include <metis.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <limits>

#include "analysis/foreign_indices.hpp"
#include "analysis/metis_guard.hpp"
#include "analysis/reduction.hpp"
#include "base/fail.hpp"
#include "sparse/entries.hpp"

namespace starinv {

namespace {

/// Up to this size AMD is as good as a dissection.
constexpr int largest_tiny_component = 200;

/// The kinds of vertex, in the order of their elimination.
enum Kind : Index { pendant, in_tiny_component, core, dense, kinds };

/// Searches from a vertex of the core for as long as that may be the first of a tiny component.
class TinySearch {
 public:
  TinySearch(const Graph& graph, std::span<const Index> kind)
      : graph_(graph),
        kind_(kind),
        most_(std::min(largest_tiny_component, graph.vertices() / 100)) {}

  /// That component, or nothing.
  std::span<const Index> component_of(Index first) {
    found_.assign(1, first);
    const bool tiny = search(first);
    for (Index at = 1; at < count(found_); ++at) seen_[found_[at]] = false;
    return tiny ? found_ : std::span<const Index>();
  }

 private:
  bool search(Index first) {
    for (Index next = 0; next < count(found_); ++next) {
      if (count(found_) > most_) return false;
      for (const Index v : graph_.neighbours(found_[next])) {
        if (kind_[v] != core || v == first) continue;
        if (v < first) return false;
        if (seen_[v]) continue;
        seen_[v] = true;
        found_.push_back(v);
      }
    }
    return true;
  }

  const Graph& graph_;
  std::span<const Index> kind_;
  Index most_;
  std::vector<bool> seen_ = std::vector<bool>(graph_.vertices());
  std::vector<Index> found_;
};

Array<Index> kinds_of(const Graph& graph, int threads) {
  const Index limit = dense_degree(graph);
  Array<Index> kind(graph.vertices());
  const Offset part = std::max<Offset>(rows_per_piece, graph.vertices() / threads + 1);
  parallel_for(threads, graph.vertices(), part, [&](Offset begin, Offset end) {
    for (auto v = static_cast<Index>(begin); v < end; ++v) {
      const Index degree = count(graph.neighbours(v));
      kind[v] = degree <= 1 ? pendant : degree >= limit ? dense : core;
    }
  });
  const auto find_tiny = [&](Offset begin, Offset end) {
    std::vector<Index> tiny;
    TinySearch search(graph, kind.span());
    for (auto v = static_cast<Index>(begin); v < end; ++v) {
      if (kind[v] == core) std::ranges::copy(search.component_of(v), std::back_inserter(tiny));
    }
    return tiny;
  };
  for (const Index v : parallel_collect(threads, graph.vertices(), part, find_tiny))
    kind[v] = in_tiny_component;
  return kind;
}

void reorder(const Graph& graph, std::span<Index> vertices, const OrderingMethod& method) {
  std::vector<Index> order = method(induced_graph(graph, vertices));
  for (Index& v : order) v = vertices[v];
  std::copy(order.begin(), order.end(), vertices.begin());
}

// amd_order() would sort, symmetrise and copy a graph that is ready for its kernel, amd_2().
std::vector<Index> call_amd(const Graph& graph) {
  const Index n = graph.vertices();
  if (graph.arcs() == 0) return identity_order(n);
  const Offset room = Offset{graph.arcs()} + graph.arcs() / 5 + 2 * Offset{n};
  if (room > std::numeric_limits<Index>::max()) {
    fail(ErrorKind::input, "the graph has {} arcs, too many for AMD", graph.arcs());
  }
  const Array<Index> lists(room);
  std::copy(graph.adjacent.begin(), graph.adjacent.end(), lists.begin());
  const Array<Index> work(std::size_t{8} * n);
  const auto part = [&](std::size_t i) { return work.data() + i * n; };
  for (Index v = 0; v < n; ++v) {
    part(0)[v] = graph.starts[v];
    part(1)[v] = count(graph.neighbours(v));
  }
  std::vector<Index> order = large_vector<Index>(n);
  amd_2(n, part(0), lists.data(), part(1), static_cast<Index>(room), graph.arcs(), part(2), part(3),
        order.data(), part(4), part(5), part(6), part(7), nullptr, nullptr);
  return order;
}

}  // namespace

std::vector<Index> dissect_core(const Graph& graph, int threads, const OrderingMethod& dissect) {
  const Array<Index> kind = kinds_of(graph, threads);
  if (std::count(kind.begin(), kind.end(), core) == graph.vertices()) return dissect(graph);
  Buckets vertices(kind.span(), kinds);
  reorder(graph, vertices[in_tiny_component], amd_ordering);
  reorder(graph, vertices[core], dissect);
  return std::move(vertices.items);
}

std::vector<Index> amd_ordering(const Graph& graph) { return order_after_sweeps(graph, call_amd); }

std::vector<Index> metis_ordering(const Graph& graph) {
  if (graph.arcs() == 0) return identity_order(graph.vertices());
  idx_t n = graph.vertices();
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_COMPRESS] = 0;  // The graph is compressed, and METIS would drop its weights.
  std::vector<idx_t> order = large_vector<idx_t>(n);
  std::vector<idx_t> position = large_vector<idx_t>(n);
  const MetisGuard guard;
  // METIS leaves a graph that is numbered from 0 unchanged.
  const ForeignGraph<idx_t> arrays(graph);
  const int status =
      METIS_NodeND(&n, arrays.starts.data(), arrays.adjacent.data(), arrays.weights.data(),
                   options.data(), order.data(), position.data());
  if (status != METIS_OK) {
    fail(ErrorKind::system, "METIS {}",
         status == METIS_ERROR_MEMORY ? "ran out of memory" : "could not order the matrix");
  }
  return own_indices(std::move(order));
}

}  // namespace starinv
