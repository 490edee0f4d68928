#include "analysis/automatic.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/orderings.hpp"

namespace starinv {
namespace {

constexpr double flops_a_second = 30e9;  // Of one worker.
constexpr double flops_an_entry = 400;   // The passes over an entry of the factor.

/// The time of the factorization and the inversion: that of the work shared evenly, or that of the
/// longest path, on which a supernode keeps one worker busy for each pair of blocks below it.
double numerical_seconds(const Graph& graph, const EliminationTree& tree,
                         const StructureOptions& options) {
  const double workers = std::max(options.workers, 1);
  std::vector<float> path_below = large_vector<float>(tree.nodes());
  double total = 0;
  double longest = 0;
  for (Index j = 0; j < tree.nodes(); ++j) {
    const double w = graph.weights[tree.vertex[j]];
    const double r = tree.height[j];
    const double work = factor_flops(w, r) + invert_flops(w, r) + flops_an_entry * w * (w / 2 + r);
    const double blocks = (w / 2 + r) / options.block_size;
    const double path = path_below[j] + work / std::clamp(blocks * blocks, 1.0, workers);
    total += work;
    longest = std::max(longest, path);
    if (const Index parent = tree.parent[j]; parent >= 0) {
      path_below[parent] = std::max(path_below[parent], static_cast<float>(path));
    }
  }
  return std::max(total / workers, longest) / flops_a_second;
}

double amd_seconds(const Graph& graph) { return 4e-7 * graph.vertices() + 4e-8 * graph.arcs(); }

double scotch_seconds(const Graph& graph) {
  return (2e-7 * graph.vertices() + 4e-8 * graph.arcs()) * std::log2(graph.vertices() + 1.0);
}

}  // namespace

OrderedTree cheapest_ordering(const Graph& graph, const StructureOptions& options) {
  OrderedTree best;
  double best_seconds = HUGE_VAL;
  const auto consider = [&](Ordering ordering, std::span<const Index> order) {
    EliminationTree tree = eliminate(graph, order);
    const double seconds = numerical_seconds(graph, tree, options);
    if (seconds >= best_seconds) return;
    best = {ordering, std::move(tree)};
    best_seconds = seconds;
  };
  consider(Ordering::natural, identity_order(graph.vertices()));
  if (best_seconds > amd_seconds(graph)) consider(Ordering::amd, amd_ordering(graph));
  if (0.4 * best_seconds > scotch_seconds(graph)) {
    consider(Ordering::scotch, dense_last(graph, [&](const Graph& g) {
               return scotch_ordering(g, options.threads);
             }));
  }
  return best;
}

}  // namespace starinv
