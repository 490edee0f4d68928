#pragma once

#include "layout/layout.hpp"

namespace starinv {

struct Location {
  int rank = -1;  ///< -1 if the factor has no such entry.
  Offset offset = 0;
};

/// Finds entries in the ranks' storage. Fastest when successive calls stay in a row or go to the
/// next.
class Locator {
 public:
  explicit Locator(const Layout& layout) : layout_(layout), structure_(layout.structure()) {}

  /// Entry (i,j) of a side, in elimination numbering: i ≥ j, or both in one supernode.
  Location find(Index i, Index j, int side) {
    const Index k = structure_.supernode_of[j];
    STARINV_ASSERT(i >= structure_.first[k]);
    if (k != supernode_ || i != row_ || side != side_) move_to(k, i, side);
    return {row_start_.rank, row_start_.offset + j - structure_.first[k]};
  }

  /// Entry (i,j) of a general matrix, on whichever side it is.
  Location find(Index i, Index j) {
    const bool lower = i >= j || structure_.supernode_of[i] == structure_.supernode_of[j];
    return lower ? find(i, j, 0) : find(j, i, 1);
  }

 private:
  void move_to(Index k, Index row, int side);

  const Layout& layout_;
  const Structure& structure_;
  Index supernode_ = -1;
  Index row_ = -1;
  int side_ = 0;
  Index at_ = 0;  ///< Of the last row found, among the rows of its supernode.
  Location row_start_;
};

Location pivot_location(const Layout& layout, Index k, int side);

/// Calls visit(rows, offset) for each stored run of rows below supernode k's pivot block.
template <class Visit>
void for_each_panel(const Layout& layout, Index k, int side, int rank, Visit visit) {
  if (layout.in_top(k)) {
    for (const TileId t : layout.column(k).below()) {
      if (layout.owner(t, side) == rank) visit(layout.rows(t), layout.tile(t).offset[side]);
    }
  } else if (const Location pivot = pivot_location(layout, k, side); pivot.rank == rank) {
    const Offset w = layout.structure().width(k);
    visit(layout.structure().rows(k), pivot.offset + (w + pivot_extra_rows) * w);
  }
}

}  // namespace starinv
