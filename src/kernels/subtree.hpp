// A whole subtree on one core, by the multifrontal method: a supernode exchanges a dense front with
// its parent alone, through the layout's relative rows.
#pragma once

#include "kernels/pivot.hpp"
#include "kernels/submatrix.hpp"
#include "layout/layout.hpp"

namespace starinv {

/// Supernode k's, among the panels of its subtree.
template <int Sides, class T>
BySide<Pivot<T>> pivots_in(const Layout& layout, BySide<T*> panels, Index k, Index width) {
  const Offset offset = layout.panel_offset(k);
  return {{{panels[0] + offset, width}, {panels[Sides - 1] + offset, width}}};
}

/// Factors subtree s, and writes the lower triangle of its Schur complement on the boundary.
/// A column that finds no pivot passes to its parent, as far as a root of the subtree. The findings
/// then hold the factor of the supernodes on its way.
template <class T>
void factor_subtree(const Layout& layout, SubtreeId s, BySide<T*> panels,
                    BySide<Dense<T>> contributions, Symmetry symmetry, Stability stability,
                    Scratch& scratch);

/// Inverts subtree s in place, given sources for Z on its boundary.
template <class T>
void invert_subtree(const Layout& layout, SubtreeId s, BySide<T*> panels,
                    std::span<const Source<T>> sources, Symmetry symmetry, Scratch& scratch);

}  // namespace starinv
