#include "analysis/automatic.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "analysis/orderings.hpp"

namespace starinv {
namespace {

constexpr double flops_a_second = 30e9;  // Of one worker.
constexpr double flops_an_entry = 400;   // The passes over an entry of the factor.

// The share of the numerical time that another ordering is expected to save.
constexpr double likely_saving = 0.5;
constexpr double unlikely_saving = 0.04;

constexpr Index most_arcs_for_both = 100'000;   // Trying both kinds of separator takes 0.1 s here.
constexpr Index least_large_lattice = 150'000;  // In vertices. From here on AMD falls far behind.
constexpr std::size_t most_lattice_degree = 8;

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

double amd_seconds(const Graph& graph) { return 3e-7 * graph.vertices() + 6e-8 * graph.arcs(); }

double scotch_seconds(const Graph& graph, Separators separators, int threads) {
  const double levels = std::log2(graph.vertices() + 1.0);
  const double multilevel = (2e-7 * graph.vertices() + 4e-8 * graph.arcs()) * levels;
  const double effort = separators == Separators::grown  ? 0.4
                        : separators == Separators::both ? 1.6
                                                         : 1;
  return effort * multilevel / std::pow(std::max(threads, 1), 0.7);
}

/// Whether v lies in no triangle and in as many squares as a point of a square or cubic lattice.
bool is_lattice_point(const Graph& graph, Index v) {
  const std::span<const Index> near = graph.neighbours(v);
  if (near.size() < 3 || near.size() > most_lattice_degree) return false;
  std::vector<Index> far;
  for (const Index u : near) {
    if (graph.neighbours(u).size() > most_lattice_degree) return false;
    for (const Index t : graph.neighbours(u)) {
      if (t != v) far.push_back(t);
    }
  }
  if (std::find_first_of(far.begin(), far.end(), near.begin(), near.end()) != far.end())
    return false;
  std::sort(far.begin(), far.end());
  const Offset walks = count(far);
  return 3 * (std::unique(far.begin(), far.end()) - far.begin()) <= 2 * walks;
}

/// Coarsening goes by cut edges, and so finds the planes along a lattice's axes. The oblique fronts
/// of a breadth-first search have fewer vertices.
bool is_lattice(const Graph& graph) {
  constexpr int samples = 256;
  std::minstd_rand random(1);
  int points = 0;
  for (int i = 0; i < samples; ++i) {
    if (is_lattice_point(graph, static_cast<Index>(random() % graph.vertices()))) ++points;
  }
  return 3 * points > 2 * samples;
}

Separators suitable_separators(const Graph& graph) {
  if (graph.arcs() <= most_arcs_for_both) return Separators::both;
  return is_lattice(graph) ? Separators::grown : Separators::multilevel;
}

std::vector<Index> dissect(const Graph& graph, Separators separators, int threads) {
  return dissect_core(
      graph, [&](const Graph& rest) { return scotch_ordering(rest, separators, threads); });
}

/// The best ordering so far.
class Search {
 public:
  Search(const Graph& graph, const StructureOptions& options) : graph_(graph), options_(options) {
    consider(Ordering::natural, identity_order(graph.vertices()));
  }

  /// Each try is made only if saving that share of the numerical time would repay it.
  void try_amd(double saving) {
    if (saving * seconds_ > amd_seconds(graph_)) consider(Ordering::amd, amd_ordering(graph_));
  }
  bool try_scotch(Separators separators, double saving) {
    if (saving * seconds_ <= scotch_seconds(graph_, separators, options_.threads)) return false;
    consider(Ordering::scotch, dissect(graph_, separators, options_.threads));
    return true;
  }

  /// A band is one long path. Eliminating it from both ends costs no fill, and keeps two workers
  /// busy.
  void try_twist() {
    const EliminationTree& tree = best_.tree;
    Index links = 0;
    for (Index j = 0; j < tree.nodes(); ++j) links += tree.parent[j] == j + 1 ? 1 : 0;
    if (options_.workers < 2 || links == 0 || links < tree.nodes() - 1 - tree.nodes() / 100) return;
    // In a band no vertex reaches far; in a mesh the natural order is a path too, but a poor one.
    if (*std::max_element(tree.height.begin(), tree.height.end()) > options_.block_size) return;
    std::vector<Index> order = tree.vertex;
    std::reverse(order.begin() + count(order) / 2, order.end());
    consider(best_.ordering, order);
  }

  OrderedTree take() { return std::move(best_); }

 private:
  void consider(Ordering ordering, std::span<const Index> order) {
    EliminationTree tree = eliminate(graph_, order);
    const double seconds = numerical_seconds(graph_, tree, options_);
    if (seconds >= seconds_) return;
    best_ = {ordering, std::move(tree)};
    seconds_ = seconds;
  }

  const Graph& graph_;
  const StructureOptions& options_;
  OrderedTree best_;
  double seconds_ = HUGE_VAL;
};

}  // namespace

std::vector<Index> nested_dissection(const Graph& graph, int threads) {
  return dissect(graph, suitable_separators(graph), threads);
}

OrderedTree cheapest_ordering(const Graph& graph, const StructureOptions& options) {
  Search search(graph, options);
  const Separators separators = suitable_separators(graph);
  const bool dissect_first =
      separators == Separators::grown && graph.vertices() >= least_large_lattice;
  const bool dissected = dissect_first && search.try_scotch(separators, likely_saving);
  search.try_amd(dissected ? unlikely_saving : likely_saving);
  search.try_twist();
  if (!dissected) search.try_scotch(separators, likely_saving);
  if (separators != Separators::both) search.try_scotch(Separators::both, unlikely_saving);
  return search.take();
}

}  // namespace starinv
