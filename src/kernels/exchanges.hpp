// Dense factorizations that exchange rows and columns, for the pivot blocks that need it.
#pragma once

#include "kernels/pivot.hpp"

namespace starinv {

// Both take a block whose order() is the identity and whose subdiagonal() is zero. They leave the
// unit triangles below the diagonal, not yet inverted.

/// Bounded Bunch-Kaufman on the lower triangle.
template <class T>
void factor_by_bunch_kaufman(Pivot<T> pivot, Op op, Stability stability, Scratch& scratch);

/// Each pivot is near the largest entry of its row and its column, so L and U stay small, and a
/// singular block shows its rank.
template <class T>
void factor_by_rook(BySide<Pivot<T>> pivots, Stability stability, Scratch& scratch);

}  // namespace starinv
