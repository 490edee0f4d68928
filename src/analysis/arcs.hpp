// A walk over the arcs of a graph in an order of its vertices.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "analysis/forest_cut.hpp"
#include "analysis/graph.hpp"

namespace starinv {

struct LabelledArc {
  Index at;    ///< The place in the order of the vertex that it leaves.
  Index from;  ///< That vertex's label.
  Index to;    ///< The neighbour's.
};

/// Calls visit(arc) for the arcs that leave these places of `order`, one after the other, and whose
/// labels satisfy wanted(to, from).
///
/// Where vertices have few neighbours, the plain loop nest is bound by mispredicted branches. This
/// one selects a batch of arcs with next to none, so that its scattered reads overlap too.
template <class Wanted, class Visit>
void for_each_arc(const Graph& graph, std::span<const Index> order, Range places,
                  std::span<const Index> label, Wanted wanted, Visit visit) {
  constexpr Index round = 4;
  constexpr Index batch_size = 512;
  constexpr Index ahead = 8;
  if (graph.arcs() == 0) return;
  const Index* starts = graph.starts.data();
  const Index* adjacent = graph.adjacent.data();
  const Offset last_arc = graph.arcs() - 1;
  const Index last = places.end - 1;
  std::array<LabelledArc, batch_size + round> batch{};
  Index size = 0;
  const auto flush = [&] {
    const std::span<LabelledArc> all = std::span(batch).first(std::exchange(size, 0));
    for (LabelledArc& arc : all) arc = {arc.at, label[arc.from], label[arc.to]};
    Index kept = 0;
    for (const LabelledArc arc : all) {
      batch[kept] = arc;
      kept += static_cast<Index>(wanted(arc.to, arc.from));
    }
    for (const LabelledArc& arc : all.first(kept)) visit(arc);
  };
  for (Index at = places.begin; at <= last; ++at) {
    __builtin_prefetch(starts + order[at + std::min(2 * ahead, last - at)]);
    __builtin_prefetch(adjacent + starts[order[at + std::min(ahead, last - at)]]);
    const Index vertex = order[at];
    const Offset end = starts[vertex + 1];
    for (Offset p = starts[vertex]; p < end; p += round) {
      for (Index step = 0; step < round; ++step)
        batch[size + step] = {at, vertex, adjacent[std::min(p + step, last_arc)]};
      size += static_cast<Index>(std::min<Offset>(round, end - p));
      if (size >= batch_size) flush();
    }
  }
  flush();
}

}  // namespace starinv
