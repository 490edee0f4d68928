// Follows the allocations of SuperLU_DIST's symbfact and pxdistribute, where its peak lies.
#include "factor/superlu_memory.hpp"

#include "factor/superlu_lu.hpp"

namespace starinv {
namespace {

/// Scalars in SuperLU_DIST's supernodes.
struct Panels {
  Offset diagonal = 0;  ///< In the square blocks.
  Offset below = 0;     ///< In L beneath them, and as many in U.
  Offset rows = 0;

  void add(Offset width, Offset height) {
    diagonal += width * width;
    below += width * height;
    rows += width + height;
  }
};

/// It makes one dense supernode of each small subtree, and splits the wide ones.
Panels estimate_panels(const Structure& structure, const SuperluSizes& sizes) {
  std::vector<Index> subtree_columns(structure.supernodes());
  for (Index k = 0; k < structure.supernodes(); ++k) {
    subtree_columns[k] += structure.width(k);
    if (structure.parent[k] >= 0) subtree_columns[structure.parent[k]] += subtree_columns[k];
  }
  const auto small = [&](Index k) { return k >= 0 && subtree_columns[k] <= sizes.relaxed_columns; };
  Panels panels;
  for (Index k = 0; k < structure.supernodes(); ++k) {
    if (small(structure.parent[k])) continue;
    for (Index left = small(k) ? subtree_columns[k] : structure.width(k); left > 0;) {
      const Index width = std::min(left, sizes.widest_supernode);
      left -= width;
      panels.add(width, left + structure.height(k));
    }
  }
  return panels;
}

}  // namespace

Offset superlu_bytes(const Layout& layout, Offset entries, Offset scalar_bytes) {
  const SuperluSizes sizes = superlu_sizes();
  const Panels panels = estimate_panels(layout.structure(), sizes);
  const Offset n = layout.structure().n();
  const Offset index = sizes.index_bytes;
  const Offset own_entries = entries / layout.ranks();

  // Our copy of A with its indices converted, and the one that it sorts by block columns.
  const Offset copies = (2 * (index + scalar_bytes) + Offset{sizeof(Index)}) * own_entries;
  // Every rank finds the whole structure, from the whole pattern and about 20 arrays of order n.
  const Offset symbolic = index * (2 * entries + 2 * panels.rows + 20 * n);
  // One block column in full, as high as the rank's share of the rows.
  const Offset dense = n / layout.options().grid.rows * sizes.widest_supernode;
  // L has room for two inverses of each diagonal block. It may be built in pieces and then
  // copied into one array, and the copy of U then takes the place of those pieces.
  const Offset lower = panels.below + 3 * panels.diagonal;
  const bool copied = scalar_bytes == sizeof(double) || sizes.copies_complex_factors;
  const Offset factors = ((copied ? 2 : 1) * lower + panels.below) / layout.ranks();
  return copies + symbolic + (dense + factors) * scalar_bytes;
}

}  // namespace starinv
