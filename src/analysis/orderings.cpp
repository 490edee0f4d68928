#include "analysis/orderings.hpp"

#include <amd.h>
#include <metis.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "analysis/reduction.hpp"
#include "base/fail.hpp"

namespace starinv {

static_assert(std::is_same_v<idx_t, Index>, "METIS must be built with 32-bit indices");

namespace {

/// The kinds of vertex, in the order of their elimination.
enum Kind : Index { pendant, in_tiny_component, core, dense, kinds };

std::vector<Index> kinds_by_degree(const Graph& graph) {
  const Index limit = dense_degree(graph);
  std::vector<Index> kind = large_vector<Index>(graph.vertices());
  for (Index v = 0; v < graph.vertices(); ++v) {
    const Index degree = count(graph.neighbours(v));
    kind[v] = degree <= 1 ? pendant : degree >= limit ? dense : core;
  }
  return kind;
}

void mark_tiny_components(const Graph& graph, std::vector<Index>& kind) {
  const Index tiny = std::min(200, graph.vertices() / 100);
  std::vector<bool> seen(graph.vertices());
  std::vector<Index> component;
  reserve_large(component, graph.vertices());
  const auto visit = [&](Index v) {
    if (seen[v] || kind[v] != core) return;
    seen[v] = true;
    component.push_back(v);
  };
  for (Index seed = 0; seed < graph.vertices(); ++seed, component.clear()) {
    visit(seed);
    for (Index next = 0; next < count(component); ++next) {
      for (const Index v : graph.neighbours(component[next])) visit(v);
    }
    if (count(component) > tiny) continue;
    for (const Index v : component) kind[v] = in_tiny_component;
  }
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

std::vector<Index> dissect_core(const Graph& graph, const OrderingMethod& dissect) {
  std::vector<Index> kind = kinds_by_degree(graph);
  mark_tiny_components(graph, kind);
  if (std::count(kind.begin(), kind.end(), core) == graph.vertices()) return dissect(graph);
  Buckets vertices(kind, kinds);
  reorder(graph, vertices[in_tiny_component], amd_ordering);
  reorder(graph, vertices[core], dissect);
  return std::move(vertices.items);
}

std::vector<Index> amd_ordering(const Graph& graph) { return order_after_sweeps(graph, call_amd); }

std::vector<Index> metis_ordering(const Graph& graph) {
  Index n = graph.vertices();
  if (graph.arcs() == 0) return identity_order(n);
  std::array<idx_t, METIS_NOPTIONS> options{};
  METIS_SetDefaultOptions(options.data());
  options[METIS_OPTION_COMPRESS] = 0;  // The graph is compressed, and METIS would drop its weights.
  std::vector<Index> order = large_vector<Index>(n);
  std::vector<Index> position = large_vector<Index>(n);
  // METIS leaves a graph that is numbered from 0 unchanged.
  const int status = METIS_NodeND(
      &n, const_cast<Index*>(graph.starts.data()), const_cast<Index*>(graph.adjacent.data()),
      const_cast<Index*>(graph.weights.data()), options.data(), order.data(), position.data());
  if (status != METIS_OK) {
    fail(ErrorKind::system, "METIS {}",
         status == METIS_ERROR_MEMORY ? "ran out of memory" : "could not order the matrix");
  }
  return order;
}

}  // namespace starinv
