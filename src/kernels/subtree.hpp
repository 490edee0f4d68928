// A whole subtree on one core, by the multifrontal method: a supernode exchanges a dense front with
// its parent alone, through the layout's relative rows.
#pragma once

#include <array>

#include "kernels/pivot.hpp"
#include "kernels/submatrix.hpp"
#include "layout/layout.hpp"

namespace starinv {

/// Factors subtree s, and writes the lower triangle of its Schur complement on the boundary.
/// `stability.verdicts` covers the whole matrix.
template <class T>
void factor_subtree(const Layout& layout, SubtreeId s, T* panels, Dense<T> contribution,
                    Op reflection, Stability stability, Scratch& scratch);

/// Inverts subtree s in place, given its panels by side and sources for Z on its boundary.
template <class T>
void invert_subtree(const Layout& layout, SubtreeId s, std::array<T*, 2> panels,
                    std::span<const Source<T>> sources, Symmetry symmetry, Scratch& scratch);

}  // namespace starinv
