#include "analysis/automatic.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <random>

#include "analysis/cost_model.hpp"
#include "analysis/orderings.hpp"
#include "base/interrupt.hpp"

namespace starinv {
namespace {

/// Of a good dissection, over n^1.5.
constexpr double square_lattice_flops = 20;
/// And over n².
constexpr double cubic_lattice_flops = 5;

// The share of the numerical time that another ordering is expected to save.
constexpr double likely_saving = 0.5;
constexpr double unlikely_saving = 0.04;
constexpr Index most_arcs_for_both = 100'000;   // Trying both kinds of separator takes 0.1 s here.
constexpr int last_seed = 17;                   // Further ones have hardly ever won.
constexpr std::size_t most_lattice_degree = 8;  // A cubic lattice's 6, and a few long edges.

/// The time of the factorization and the inversion: that of the work shared evenly, or that of the
/// longest path, on which a supernode keeps one worker busy for each pair of blocks below it.
double numerical_cost(const Graph& graph, const EliminationTree& tree,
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
                const double work = cost::supernode(w, r);
                const double blocks = (w / 2 + r) / options.block_size;
                Cost& above = tree.parent[j] >= 0 ? below[tree.parent[j]] : all;
                above.work += below[j].work + static_cast<float>(work);
                above.path = std::max(
                    above.path,
                    below[j].path +
                        static_cast<float>(work / std::clamp(blocks * blocks, 1.0, workers)));
              });
  return options.uses * std::max<double>(all.work / workers, all.path);
}

/// No ordering takes less: the factor holds every edge, and the work is least if all its columns
/// are equally high.
double least_numerical_cost(const Graph& graph, const StructureOptions& options) {
  double columns = 0;
  double entries = 0;
  for (Index v = 0; v < graph.vertices(); ++v) {
    Offset others = graph.weights[v];
    for (const Index u : graph.neighbours(v)) others += graph.weights[u];
    columns += graph.weights[v];
    entries += 0.5 * graph.weights[v] * static_cast<double>(others);
  }
  const double flops = entries * entries / std::max(columns, 1.0);
  const double work = cost::factorization(flops, entries) + cost::inversion(2 * flops, entries);
  return options.uses * work / std::max(options.workers, 1);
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

/// The share of the flops beyond those of a compact lattice, which a few long edges or a poor
/// choice of landmarks may cause.
double excess_over_lattice(const Graph& graph, const EliminationTree& tree) {
  double flops = 0;
  for (const Index height : tree.height) flops += 2.0 * height * height;
  const double n = graph.vertices();
  const double weight = std::reduce(graph.weights.begin(), graph.weights.end(), 0.0) / n;
  const double usual =
      weight * weight *
      (is_flat(graph) ? square_lattice_flops * std::pow(n, 1.5) : cubic_lattice_flops * n * n);
  return flops > usual ? 1 - usual / flops : 0;
}

/// A band is one long path. Eliminating it from both ends costs no fill, and keeps two workers
/// busy. Empty for any other tree.
std::vector<Index> twisted(const EliminationTree& tree, const StructureOptions& options) {
  Index links = 0;
  for (Index j = 0; j < tree.nodes(); ++j) links += tree.parent[j] == j + 1 ? 1 : 0;
  if (options.workers < 2 || links == 0 || links < tree.nodes() - 1 - tree.nodes() / 100) return {};
  // In a band no vertex reaches far; in a mesh the natural order is a path too, but a poor one.
  if (std::ranges::max(tree.height) > options.block_size) return {};
  std::vector<Index> order = tree.vertex;
  std::reverse(order.begin() + count(order) / 2, order.end());
  return order;
}

struct Method {
  Ordering ordering;  ///< `automatic` for one that rearranges the best so far.
  double cost;
  std::function<std::vector<Index>()> order;
};

/// What a candidate can save is a share of this.
enum class Room {
  all,     ///< The best numerical time so far.
  excess,  ///< On a lattice, only what that has beyond a compact one.
};

struct OrderingCandidate {
  bool suits;
  Method method;
  double saving;
  Room room;
};

/// The candidates of `auto`, in the order in which they are tried. `best` is the best so far.
std::vector<OrderingCandidate> candidates_for(const Graph& graph, std::span<const Index> natural,
                                              Separators separators, bool lattice,
                                              const StructureOptions& options,
                                              const EliminationTree& best) {
  const double n = graph.vertices();
  const double arcs = graph.arcs();
  const Method as_given{Ordering::natural, cost::elimination(n, arcs), [&graph, natural] {
                          return natural.empty() ? identity_order(graph.vertices())
                                                 : large_copy(natural);
                        }};
  const Method amd{Ordering::amd, cost::amd(n, arcs), [&] { return amd_ordering(graph); }};
  const Method twist{Ordering::automatic, 0, [&] { return twisted(best, options); }};
  const Method levels{Ordering::levels, cost::level_sets(n),
                      [&] { return level_set_ordering(graph, options.team); }};
  const auto scotch = [&](Separators kind, int seed) {
    const double effort = kind == Separators::grown ? 0.4 : kind == Separators::both ? 1.6 : 1;
    return Method{Ordering::scotch, effort * cost::scotch(n, arcs, options.threads),
                  [&, kind, seed] { return dissect(graph, kind, options.threads, seed); }};
  };
  const bool band = natural.empty() && is_band(graph);
  const bool large = separators != Separators::both;
  // There further dissections gain about 1%, and of far less work than the model sees.
  const bool once = options.decays && has_long_range(graph);
  const bool second = !once && (large || lattice);
  std::vector<OrderingCandidate> all{
      // clang-format off
      {band,                as_given,                    likely_saving,   Room::all},
      {!(large && lattice), amd,                         likely_saving,   Room::all},
      {true,                twist,                       1,               Room::all},
      {lattice,             levels,                      likely_saving,   Room::all},
      {large && lattice,    amd,                         1,               Room::excess},
      {true,                scotch(separators, 1),       likely_saving,   Room::excess},
      {!band,               as_given,                    unlikely_saving, Room::excess},
      {second,              scotch(Separators::both, 1), unlikely_saving, Room::all},
      // clang-format on
  };
  // Scotch's results scatter, most on small graphs, and each further seed is less likely to win.
  // It takes an even seed for the next odd one.
  for (int seed = 3; seed <= last_seed && !once; seed += 2)
    all.push_back({true, scotch(Separators::both, seed), unlikely_saving / seed, Room::all});
  return all;
}

}  // namespace

std::vector<Index> nested_dissection(const Graph& graph, int threads) {
  return dissect(graph, suitable_separators(graph), threads);
}

OrderedTree cheapest_ordering(const Graph& graph, std::span<const Index> natural,
                              const StructureOptions& options) {
  const Separators separators = suitable_separators(graph);
  const bool lattice = separators == Separators::both ? graph.vertices() > 0 && is_lattice(graph)
                                                      : separators == Separators::grown;
  OrderedTree best;
  double time = HUGE_VAL;
  std::optional<double> least;
  // The first try always does. A later one must cost less than it may save, and than is left to
  // save.
  const auto repays = [&](const OrderingCandidate& candidate) {
    const double price = candidate.method.cost;
    if (price == 0) return !std::isinf(time) && graph.vertices() > 0;
    if (std::isinf(time)) return true;
    if (candidate.saving * time <= price) return false;
    if (candidate.room == Room::excess && lattice &&
        candidate.saving * excess_over_lattice(graph, best.tree) * time <= price)
      return false;
    if (!least) least = least_numerical_cost(graph, options);
    return time - *least > price;
  };
  for (const auto& candidate :
       candidates_for(graph, natural, separators, lattice, options, best.tree)) {
    if (!candidate.suits || !repays(candidate)) continue;
    const std::vector<Index> order = candidate.method.order();
    if (count(order) < graph.vertices()) continue;
    allow_interrupt();
    EliminationTree tree = eliminate(graph, order, options.team);
    const double its_time = numerical_cost(graph, tree, options);
    if (its_time >= time) continue;
    time = its_time;
    best.tree = std::move(tree);
    if (candidate.method.ordering != Ordering::automatic) best.ordering = candidate.method.ordering;
  }
  return best;
}

}  // namespace starinv
