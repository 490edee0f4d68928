#include "layout/mapping.hpp"

#include "analysis/cost_model.hpp"

#include <algorithm>
#include <numeric>

namespace starinv {
namespace {

/// The rank that takes a supernode together with all its descendants, or -1. The ranks get equal
/// runs of the postorder, as they do of the subtrees.
///
/// That spares messages but leaves the work less even, which pays where several workers share a
/// link.
std::vector<int> ranks_of_branches(const Structure& structure, const LayoutOptions& options) {
  constexpr int several_workers = 4;
  if (options.threads < several_workers) return std::vector<int>(structure.supernodes(), -1);
  const auto cost = [&](Index k) {
    return cost::small_inversion(structure.width(k), structure.height(k));
  };
  double total = 0;
  for (Index k = 0; k < structure.supernodes(); ++k) total += cost(k);
  const int ranks = options.grid.rows * options.grid.columns;
  std::vector<int> rank_of(structure.supernodes());
  double before = 0;
  for (Index k = 0; k < structure.supernodes(); ++k) {
    rank_of[k] = std::min(ranks - 1, static_cast<int>((before + cost(k) / 2) / total * ranks));
    before += cost(k);
  }
  for (Index k = 0; k < structure.supernodes(); ++k) {
    const Index parent = structure.parent[k];
    if (parent >= 0 && rank_of[k] != rank_of[parent]) rank_of[parent] = -1;
  }
  return rank_of;
}

}  // namespace

// The paper's (J mod Pr, J mod Pc) puts all diagonal blocks on one rank in gcd(Pr, Pc), and with
// them most of the work of a narrow matrix. The skew moves one column on after each round, which
// gives every rank its turn.
std::vector<GridPlace> map_supernodes(const Structure& structure, std::span<const Index> top,
                                      const LayoutOptions& options) {
  const Grid grid = options.grid;
  const Mapping mapping = options.mapping;
  if (grid.rows * grid.columns == 1) return std::vector<GridPlace>(structure.supernodes());
  if (mapping == Mapping::balanced)
    return balance_supernodes(structure, top, grid, ranks_of_branches(structure, options));
  STARINV_ASSERT(mapping == Mapping::cyclic || mapping == Mapping::skewed);
  std::vector<GridPlace> places(structure.supernodes());
  for (const Index j : top) {
    const Index shift = mapping == Mapping::skewed ? j / std::lcm(grid.rows, grid.columns) : 0;
    places[j] = {j % grid.rows, (j % grid.columns + shift) % grid.columns};
  }
  return places;
}

}  // namespace starinv
