#include "analysis/automatic.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <random>

#include "analysis/orderings.hpp"
#include "base/interrupt.hpp"

namespace starinv {
namespace {

constexpr double flops_a_second = 30e9;  // Of one worker.
constexpr double flops_an_entry = 400;   // The passes over an entry of the factor.

// The share of the numerical time that another ordering is expected to save.
constexpr double likely_saving = 0.5;
constexpr double unlikely_saving = 0.04;

constexpr Index most_arcs_for_both = 100'000;  // Trying both kinds of separator takes 0.1 s here.
constexpr int most_seeds = 16;
constexpr std::size_t most_lattice_degree = 8;

/// The time of the factorization and the inversion: that of the work shared evenly, or that of the
/// longest path, on which a supernode keeps one worker busy for each pair of blocks below it.
double numerical_seconds(const Graph& graph, const EliminationTree& tree,
                         const StructureOptions& options) {
  const double workers = std::max(options.workers, 1);
  struct Cost {
    float work;
    float path;
  };
  const Array<Cost> below(tree.nodes());
  Cost all{};
  tree.cut(options.team)
      .upward([&](Index j) { return tree.parent[j]; },
              [&](Index j) {
                const double w = graph.weights[tree.vertex[j]];
                const double r = tree.height[j];
                const double work =
                    factor_flops(w, r) + invert_flops(w, r) + flops_an_entry * w * (w / 2 + r);
                const double blocks = (w / 2 + r) / options.block_size;
                Cost& above = tree.parent[j] >= 0 ? below[tree.parent[j]] : all;
                above.work += below[j].work + static_cast<float>(work);
                above.path = std::max(
                    above.path,
                    below[j].path +
                        static_cast<float>(work / std::clamp(blocks * blocks, 1.0, workers)));
              });
  return options.uses * std::max<double>(all.work / workers, all.path) / flops_a_second;
}

/// No ordering takes less: the factor holds every edge, and the work is least if all its columns
/// are equally high.
double least_numerical_seconds(const Graph& graph, const StructureOptions& options) {
  double columns = 0;
  double entries = 0;
  for (Index v = 0; v < graph.vertices(); ++v) {
    Offset others = graph.weights[v];
    for (const Index u : graph.neighbours(v)) others += graph.weights[u];
    columns += graph.weights[v];
    entries += 0.5 * graph.weights[v] * static_cast<double>(others);
  }
  const double work = 3 * entries * entries / std::max(columns, 1.0) + flops_an_entry * entries;
  return options.uses * work / std::max(options.workers, 1) / flops_a_second;
}

double elimination_seconds(const Graph& graph) {
  return 4e-8 * graph.vertices() + 2e-8 * graph.arcs();
}

double levels_seconds(const Graph& graph) { return 2e-7 * graph.vertices(); }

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

/// Whether the vertices reach back, on average, only a few times as far as they have neighbours.
bool is_band(const Graph& graph) {
  const Offset most = Offset{4} * graph.arcs();
  Offset reach = 0;
  for (Index v = 0; v < graph.vertices() && reach <= most; ++v) {
    Index first = v;
    for (const Index u : graph.neighbours(v)) first = std::min(first, u);
    reach += v - first;
  }
  return reach <= most;
}

Separators suitable_separators(const Graph& graph) {
  if (graph.arcs() <= most_arcs_for_both) return Separators::both;
  return is_lattice(graph) ? Separators::grown : Separators::multilevel;
}

std::vector<Index> dissect(const Graph& graph, Separators separators, int threads, int seed = 1) {
  return dissect_core(graph, threads, [&](const Graph& rest) {
    if (rest.arcs() <= most_arcs_for_both || !is_interruptible())
      return scotch_ordering(rest, separators, threads, seed);
    return abandon_on_interrupt([=] { return scotch_ordering(rest, separators, threads, seed); });
  });
}

/// The best ordering so far.
class Search {
 public:
  Search(const Graph& graph, const StructureOptions& options) : graph_(graph), options_(options) {}

  /// Each try is made only if saving that share of the numerical time would repay it, and that
  /// much is left to save. The first always is.
  void try_natural(std::span<const Index> order, double saving) {
    if (!repays(elimination_seconds(graph_), saving)) return;
    order.empty() ? consider(Ordering::natural, identity_order(graph_.vertices()))
                  : consider(Ordering::natural, order);
  }
  void try_amd(double saving) {
    if (repays(amd_seconds(graph_), saving)) consider(Ordering::amd, amd_ordering(graph_));
  }
  void try_levels(double saving) {
    if (repays(levels_seconds(graph_), saving))
      consider(Ordering::levels, level_set_ordering(graph_, options_.team));
  }
  void try_scotch(Separators separators, double saving) {
    if (repays(scotch_seconds(graph_, separators, options_.threads), saving))
      consider(Ordering::scotch, dissect(graph_, separators, options_.threads));
  }

  /// The share of the flops beyond those of a compact lattice, which a few long edges or a poor
  /// choice of landmarks may cause.
  double excess_over_lattice() const {
    double flops = 0;
    for (const Index height : best_.tree.height) flops += 2.0 * height * height;
    const double n = graph_.vertices();
    const double weight = std::reduce(graph_.weights.begin(), graph_.weights.end(), 0.0) / n;
    const double usual = weight * weight * (is_flat(graph_) ? 20 * std::pow(n, 1.5) : 5 * n * n);
    return flops > usual ? 1 - usual / flops : 0;
  }

  /// Scotch's results scatter, most on small graphs, and each further seed is less likely to win.
  void try_other_seeds() {
    const double seconds = scotch_seconds(graph_, Separators::both, options_.threads);
    for (int seed = 2; seed <= most_seeds && repays(seconds, unlikely_saving / seed); ++seed)
      consider(Ordering::scotch, dissect(graph_, Separators::both, options_.threads, seed));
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
  bool repays(double seconds, double saving) {
    if (saving * seconds_ <= seconds) return false;
    if (std::isinf(seconds_)) return true;
    if (!least_seconds_) least_seconds_ = least_numerical_seconds(graph_, options_);
    return seconds_ - *least_seconds_ > seconds;
  }

  void consider(Ordering ordering, std::span<const Index> order) {
    allow_interrupt();
    EliminationTree tree = eliminate(graph_, order, options_.team);
    const double seconds = numerical_seconds(graph_, tree, options_);
    if (seconds >= seconds_) return;
    best_ = {ordering, std::move(tree)};
    seconds_ = seconds;
  }

  const Graph& graph_;
  const StructureOptions& options_;
  OrderedTree best_;
  double seconds_ = HUGE_VAL;
  std::optional<double> least_seconds_;
};

}  // namespace

std::vector<Index> nested_dissection(const Graph& graph, int threads) {
  return dissect(graph, suitable_separators(graph), threads);
}

OrderedTree cheapest_ordering(const Graph& graph, std::span<const Index> natural,
                              const StructureOptions& options) {
  Search search(graph, options);
  const Separators separators = suitable_separators(graph);
  const bool natural_first = natural.empty() && is_band(graph);
  if (natural_first) search.try_natural(natural, likely_saving);
  const bool lattice = separators == Separators::both ? graph.vertices() > 0 && is_lattice(graph)
                                                      : separators == Separators::grown;
  if (separators != Separators::grown) search.try_amd(likely_saving);
  search.try_twist();
  if (lattice) search.try_levels(likely_saving);
  const auto excess = [&] { return lattice ? search.excess_over_lattice() : 1; };
  if (separators == Separators::grown) search.try_amd(excess());
  search.try_scotch(separators, likely_saving * excess());
  if (!natural_first) search.try_natural(natural, unlikely_saving * excess());
  if (lattice || separators != Separators::both)
    search.try_scotch(Separators::both, unlikely_saving);
  search.try_other_seeds();
  return search.take();
}

}  // namespace starinv
